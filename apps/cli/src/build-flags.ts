import type { BuildRequest, Cure, Relabelling } from "@modelbuilder/contracts";
import { InvalidArgumentError } from "commander";
import { anyNumber, list } from "./flags.ts";

const RULES =
  "maximize=METRIC, min_precision=0.9, min_recall=0.9 or false_positive_cost=1,false_negative_cost=5";
const RULE_KEYS = ["maximize", "min_precision", "min_recall", "false_negative_cost,false_positive_cost"];

export function probability(text: string): number {
  const value = anyNumber(text);
  if (value < 0 || value > 1) throw new InvalidArgumentError("It must be a probability, from 0 to 1.");
  return value;
}

export function searchSeconds(text: string): number {
  if (Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("It must be a number of seconds above 0. Name the files before --search.");
}

/** A number, or a rule as `name=value` pairs. The request's schema checks the values. */
export function thresholdRule(text: string): number | Record<string, string | number> {
  if (!Number.isNaN(Number(text))) return probability(text);
  const pairs = text.split(",").map((pair) => pair.split(/[=:]/).map((part) => part.trim()));
  const rule = Object.fromEntries(pairs.map(([name = "", value = ""]) => [name.replaceAll("-", "_"), value]));
  if (!RULE_KEYS.includes(Object.keys(rule).sort().join()) || pairs.some((pair) => pair.length !== 2))
    throw new InvalidArgumentError(`It must be a probability, or one of ${RULES}.`);
  return Object.fromEntries(
    Object.entries(rule).map(([name, value]) => {
      if (name === "maximize") return [name, value];
      return [name, name.startsWith("min_") ? probability(value) : anyNumber(value)];
    }),
  );
}

/** `Yes,YES=yes`, or with nothing after the sign a missing label. JSON says what that form cannot. */
export function relabelling(text: string, earlier: unknown[] = []): unknown[] {
  if (/^\[?\{/.test(text)) {
    try {
      return earlier.concat(JSON.parse(text));
    } catch {
      throw new InvalidArgumentError("It starts like JSON but is not.");
    }
  }
  const sign = text.lastIndexOf("=");
  if (sign < 1)
    throw new InvalidArgumentError("Write it as Yes,YES=yes, or as unknown= for a missing label.");
  return [...earlier, { from: list(text.slice(0, sign)), to: text.slice(sign + 1).trim() || null }];
}

function shellWord(text: string): string {
  return /^[\w.,=:/@%+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** Whether it reads back the same from a comma-separated list. */
function isPlain(item: unknown): boolean {
  return /^[^,=[{\s]([^,=]*[^,=\s])?$/.test(String(item));
}

function relabelText({ from, to }: Relabelling): string {
  return [...from, to].every(isPlain) ? `${from.join(",")}=${to ?? ""}` : JSON.stringify({ from, to });
}

const FLAG_OF: Partial<Record<keyof BuildRequest, string>> = {
  classificators_list: "--classifiers",
  timeout_seconds: "--timeout",
};

/** The flags that set a cure's fields, ready to paste into a shell. */
export function cureFlags(cure: Cure): string {
  const words = Object.entries(cure).flatMap(([field, value]): string[] => {
    const flag = FLAG_OF[field as keyof BuildRequest] ?? `--${field.replaceAll("_", "-")}`;
    if (field === "relabel") return (value as Relabelling[]).flatMap((rule) => [flag, relabelText(rule)]);
    if (value === true && field !== "positive_class") return [flag];
    if (Array.isArray(value)) return [flag, value.every(isPlain) ? value.join(",") : JSON.stringify(value)];
    if (typeof value !== "object") return [flag, String(value)];
    const pairs = Object.entries(value).map((pair) => pair.join("="));
    return [flag, pairs.join(",")];
  });
  return words.map(shellWord).join(" ");
}
