import type { InputColumn, Row } from "@modelbuilder/contracts";
import { cellText } from "../format.ts";

export type Texts = ReadonlyMap<string, string>;

/**
 * What does not fit its type goes as it was typed, and the service says what is wrong with it. So does a number
 * too large for JavaScript to keep its digits.
 */
function numberOr(text: string): number | string {
  const isDecimal = /^[\d\s.e+-]+$/i.test(text);
  return isDecimal && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER ? Number(text) : text;
}

function parseVector(text: string): unknown[] {
  const items = text.replace(/[[\]]/g, "").split(",");
  return items.map((item) => (["", "null"].includes(item.trim()) ? null : numberOr(item.trim())));
}

function parseValue(text: string, { type }: InputColumn): unknown {
  if (type === "text") return text || null;
  if (text.trim() === "") return null;
  if (type === "integer" || type === "number") return numberOr(text);
  if (type === "vector") return parseVector(text);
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
