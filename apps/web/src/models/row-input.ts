import type { InputColumn, Row } from "@modelbuilder/contracts";
import { cellText, splitList } from "../format.ts";

export type Texts = ReadonlyMap<string, string>;

/** What does not fit its type goes as it was typed, and the service says what is wrong with it. */
function numberOr(text: string): number | string {
  return Number.isFinite(Number(text)) ? Number(text) : text;
}

function parseValue(text: string, { type }: InputColumn): unknown {
  if (text.trim() === "") return null;
  if (type === "integer" || type === "number") return numberOr(text);
  if (type === "vector") return splitList(text.replace(/[[\]]/g, "")).map(numberOr);
  if (type === "boolean" && (text === "true" || text === "false")) return text === "true";
  return text;
}

export function rowOf(inputs: InputColumn[], texts: Texts): Row {
  return Object.fromEntries(
    inputs.map((input) => [input.name, parseValue(texts.get(input.name) ?? "", input)]),
  );
}

export function textsOf(row: Row): Texts {
  return new Map(Object.entries(row).map(([name, value]) => [name, cellText(value)]));
}
