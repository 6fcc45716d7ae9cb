// Pieces of Spark SQL in which users' names and values stay text.
import type { ColumnType } from "@modelbuilder/contracts";

export const TYPES: Record<ColumnType, string> = {
  integer: "BIGINT",
  number: "DOUBLE",
  boolean: "BOOLEAN",
  date: "DATE",
  timestamp: "TIMESTAMP_NTZ",
  text: "STRING",
  vector: "ARRAY<DOUBLE>",
};

/** Spark replaces `${name}`, and SQLTransformer `__THIS__`, before the statement is parsed, even in quotes. */
const REPLACED = /\$(?=\{)|_(?=_THIS__)/;
const ESCAPED = new RegExp(String.raw`['\\\x00-\x1f]|${REPLACED.source}`, "g");

const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;

export const text = (value: string): string => `'${value.replace(ESCAPED, escaped)}'`;

export function name(column: string): string {
  const quoted = `\`${column.replaceAll("`", "``")}\``;
  return REPLACED.test(column) ? `IDENTIFIER(${text(quoted)})` : quoted;
}

export const number = (value: number): string => `${value}D`;

export const double = (expression: string): string => `CAST(${expression} AS DOUBLE)`;

/** A list or a map as one literal, which Spark parses far faster than thousands of them. */
export function constant(value: unknown, type: string): string {
  return `from_json(${text(JSON.stringify(value))}, '${type}')`;
}

/** Spark takes NaN to be greater than every number. */
const finite = (expression: string): string =>
  `IF(abs(${expression}) <= ${number(Number.MAX_VALUE)}, ${expression}, NULL)`;

/** A value of one of our types, with NaN, infinity and the empty text as missing. */
export function clean(expression: string, type: ColumnType): string {
  const cast = `try_cast(${expression} AS ${TYPES[type]})`;
  if (type === "number") return finite(cast);
  if (type === "vector") return `transform(${cast}, element -> ${finite("element")})`;
  return type === "text" ? `nullif(${cast}, '')` : cast;
}

/** A column that was whole in training: a BIGINT, unless this table has fractions in it. */
export function wholeOrFraction(expression: string): string {
  return `IF(${clean(expression, "number")} IS NULL, NULL, ${expression} + 0L)`;
}

/** The text by which a value is looked up. Another table may hold an integer column as doubles. */
export function categoryKey(value: string, type: ColumnType): string {
  if (type === "integer")
    return `IF(${value} = floor(${value}), CAST(CAST(${value} AS BIGINT) AS STRING), NULL)`;
  // Adding zero turns -0.0 into 0.0.
  return `CAST(${type === "number" ? `${value} + 0D` : value} AS STRING)`;
}
