import { type DuckDBType, DuckDBTypeId } from "@duckdb/node-api";
import { columnTypeOf, SQL_TYPES } from "./schema.ts";

export const OUTCOMES = {
  non_finite_values: "NaN and infinite values are stored as missing",
  stored_as_text: "Values that no other type holds exactly are stored as text",
  times_rounded: "Times are stored to the microsecond, without the digits beyond",
};

/** How a column gets one of our types. Where the aggregate `check` is true, `otherwise` does it instead. */
interface Conversion {
  sql: string;
  check?: string;
  otherwise?: string;
  outcome?: keyof typeof OUTCOMES;
}

export function isSparkVector(type: DuckDBType): boolean {
  return type.typeId === DuckDBTypeId.STRUCT && type.entryNames.join() === "type,size,indices,values";
}

export function conversionOf(c: string, type: DuckDBType): Conversion {
  if (isSparkVector(type)) {
    const item = `coalesce(${c}."values"[list_position(${c}.indices, i::INTEGER)], 0)`;
    const dense = `list_transform(range(${c}.size), lambda i: ${item})`;
    return { sql: `CASE WHEN ${c}.type = 0 THEN ${dense} ELSE ${c}."values" END` };
  }
  const ours = columnTypeOf(type);
  const sql = `${c}::${SQL_TYPES[ours]}`;
  const asText = { otherwise: `${c}::VARCHAR`, outcome: "stored_as_text" } as const;
  const asJson = { otherwise: `to_json(${c})::VARCHAR`, outcome: "stored_as_text" } as const;
  // By way of text, the single-precision 0.1 becomes 0.1 and not 0.10000000149.
  const printed = `${c}::VARCHAR::DOUBLE`;
  switch (type.typeId) {
    case DuckDBTypeId.FLOAT:
    case DuckDBTypeId.DOUBLE: {
      const number = type.typeId === DuckDBTypeId.FLOAT ? printed : c;
      const otherwise = `CASE WHEN isfinite(${c}) THEN ${number} END`;
      return { sql: number, check: `bool_or(NOT isfinite(${c}))`, otherwise, outcome: "non_finite_values" };
    }
    case DuckDBTypeId.UBIGINT:
    case DuckDBTypeId.DECIMAL: {
      const exact = ours === "integer" ? `TRY_CAST(${c} AS BIGINT)` : printed;
      const back = `TRY_CAST(${exact}::VARCHAR AS ${type})`;
      return { sql: exact, check: `bool_or(${back} IS DISTINCT FROM ${c})`, ...asText };
    }
    case DuckDBTypeId.TIMESTAMP_TZ:
      return { sql: `make_timestamp(epoch_us(${c}))` };
    case DuckDBTypeId.TIMESTAMP_NS:
      return { sql, check: `bool_or(epoch_ns(${c}) % 1000 <> 0)`, outcome: "times_rounded" };
    case DuckDBTypeId.LIST:
    case DuckDBTypeId.STRUCT:
    case DuckDBTypeId.MAP:
      return { sql, check: ours === "vector" ? `min(len(${c})) <> max(len(${c}))` : "true", ...asJson };
    default:
      return { sql };
  }
}
