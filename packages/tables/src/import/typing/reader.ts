import type { ColumnType } from "@modelbuilder/contracts";

/** What is worth knowing about how a value was read. */
export type Note =
  "reformatted" | "word_unit" | "short_year" | "rounded_time" | "beyond_integer" | "beyond_number";

export interface Parsed {
  /** The value as DuckDB's cast reads it. */
  text: string;
  type: ColumnType;
  /** What the values of a column should share: a number's unit, a time's offset from UTC, or a vector's length. */
  unit?: string;
  /** A date's spelling, in the words of `date_format`. */
  format?: string;
  note?: Note;
}

/** Reads a trimmed value in one way. Undefined means that it does not fit. */
export type Reader = (value: string) => Parsed | undefined;

const TRUE: Parsed = { text: "true", type: "boolean" };
const FALSE: Parsed = { text: "false", type: "boolean" };
const JSON_NUMBER = /^\s*-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?\s*$/i;

export function booleanReader(isForced: boolean): Reader {
  const [yes, no] = isForced ? [/^(?:true|t|yes|y|1)$/i, /^(?:false|f|no|n|0)$/i] : [/^true$/i, /^false$/i];
  return (value) => (yes.test(value) ? TRUE : no.test(value) ? FALSE : undefined);
}

export function readVector(value: string): Parsed | undefined {
  if (!value.startsWith("[") || !value.endsWith("]")) return undefined;
  const items = value.slice(1, -1).split(",");
  const fits = (item: string): boolean =>
    JSON_NUMBER.test(item) &&
    Number.isFinite(Number(item)) &&
    (/[.e]/i.test(item) || Number.isSafeInteger(Number(item)) || String(Number(item)) === item.trim());
  if (!items.every(fits)) return undefined;
  return {
    text: `[${items.map((item) => item.trim()).join(",")}]`,
    type: "vector",
    unit: String(items.length),
  };
}
