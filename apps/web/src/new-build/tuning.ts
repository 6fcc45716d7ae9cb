import {
  BUILT_IN,
  type ClassifierInfo,
  type ClassifierItem,
  type Params,
  type Task,
} from "@modelbuilder/contracts";
import { splitList } from "../format.ts";

type Value = Params[string];

export function classifierOf(item: ClassifierItem): string {
  return typeof item === "string" ? item : item.classifier;
}

export function suitsTask(item: ClassifierItem, task: Task | undefined): boolean {
  const builtIn = BUILT_IN.get(classifierOf(item));
  return task !== "regression" || !builtIn || builtIn.forNumbers !== undefined;
}

export function candidateCount(items: ClassifierItem[]): number {
  const sizeOf = (item: ClassifierItem): number =>
    Object.values(typeof item === "string" ? {} : (item.grid ?? {})).reduce(
      (size, { length }) => size * length,
      1,
    );
  return items.reduce((total, item) => total + sizeOf(item), 0);
}

/** Each parameter that an item sets, with its values as they would be typed. */
export function textsOf(item: ClassifierItem): Record<string, string> {
  if (typeof item === "string") return {};
  const values: [string, Value[]][] = [
    ...Object.entries(item.params ?? {}).map(([name, value]): [string, Value[]] => [name, [value]]),
    ...Object.entries(item.grid ?? {}),
  ];
  const textOf = (value: Value): string => (Array.isArray(value) ? value.join(" ") : String(value));
  return Object.fromEntries(values.map(([name, list]) => [name, list.map(textOf).join(", ")]));
}

function parseValue(text: string, name: string, type: string): Value {
  if (type === "text") return text;
  if (type === "numbers") return text.split(/\s+/).map((part) => Number(parseValue(part, name, "number")));
  if (type === "boolean" && (text === "true" || text === "false")) return text === "true";
  if (type !== "boolean" && Number.isFinite(Number(text))) return Number(text);
  throw new Error(`${name} takes ${type === "boolean" ? "true or false" : "numbers"}, not "${text}".`);
}

/** One value sets a parameter, and several make a grid. */
export function itemOf({ id, parameters }: ClassifierInfo, texts: Record<string, string>): ClassifierItem {
  const params: Params = {};
  const grid: Record<string, Value[]> = {};
  for (const { name, type } of parameters) {
    const [first, ...others] = splitList(texts[name] ?? "").map((text) => parseValue(text, name, type));
    if (first === undefined) continue;
    if (others.length === 0) params[name] = first;
    else grid[name] = [first, ...others];
  }
  const parts = Object.entries({ params, grid }).filter(([, part]) => Object.keys(part).length > 0);
  return parts.length === 0 ? id : { classifier: id, ...Object.fromEntries(parts) };
}
