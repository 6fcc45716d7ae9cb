import { DuckDBDateValue, DuckDBListValue, DuckDBTimestampValue, type DuckDBValue } from "@duckdb/node-api";
import type { Scalar } from "@modelbuilder/contracts";

export type JsonValue = Scalar | null | JsonValue[];

function timestampText(value: DuckDBTimestampValue): string {
  const extra = ((value.micros % 1000n) + 1000n) % 1000n;
  const date = new Date(Number((value.micros - extra) / 1000n));
  if (Number.isNaN(date.getTime())) return value.toString();
  const text = date.toISOString();
  return extra ? `${text.slice(0, -1)}${String(extra).padStart(3, "0")}Z` : text;
}

/** A stored value as JSON can hold it. An integer that a double would round becomes its digits. */
export function toJsonValue(value: DuckDBValue): JsonValue {
  if (typeof value === "number") return Number.isFinite(value) ? value : null;
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value === null || typeof value !== "object") return value;
  if (value instanceof DuckDBListValue) return value.items.map(toJsonValue);
  if (value instanceof DuckDBTimestampValue) return timestampText(value);
  if (value instanceof DuckDBDateValue && !value.isFinite) return null;
  return value.toString();
}
