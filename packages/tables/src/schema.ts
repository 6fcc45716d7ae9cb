import { type DuckDBConnection, type DuckDBType, DuckDBTypeId } from "@duckdb/node-api";
import type { ColumnType } from "@modelbuilder/contracts";
import { parquetSource } from "./sql.ts";

/** DuckDB's time to plan a scan grows with the square of its columns, so wide tables are read in groups. */
export const COLUMNS_IN_QUERY = 1000;

export const SQL_TYPES: Record<ColumnType, string> = {
  integer: "BIGINT",
  number: "DOUBLE",
  boolean: "BOOLEAN",
  date: "DATE",
  timestamp: "TIMESTAMP",
  text: "VARCHAR",
  vector: "DOUBLE[]",
};

const COLUMN_TYPES: Partial<Record<DuckDBTypeId, ColumnType>> = {
  [DuckDBTypeId.TINYINT]: "integer",
  [DuckDBTypeId.SMALLINT]: "integer",
  [DuckDBTypeId.INTEGER]: "integer",
  [DuckDBTypeId.BIGINT]: "integer",
  [DuckDBTypeId.UTINYINT]: "integer",
  [DuckDBTypeId.USMALLINT]: "integer",
  [DuckDBTypeId.UINTEGER]: "integer",
  [DuckDBTypeId.UBIGINT]: "integer",
  [DuckDBTypeId.FLOAT]: "number",
  [DuckDBTypeId.DOUBLE]: "number",
  [DuckDBTypeId.BOOLEAN]: "boolean",
  [DuckDBTypeId.DATE]: "date",
  [DuckDBTypeId.TIMESTAMP]: "timestamp",
  [DuckDBTypeId.TIMESTAMP_S]: "timestamp",
  [DuckDBTypeId.TIMESTAMP_MS]: "timestamp",
  [DuckDBTypeId.TIMESTAMP_NS]: "timestamp",
  [DuckDBTypeId.TIMESTAMP_TZ]: "timestamp",
};

/** The type of ours that is nearest to one of DuckDB's. */
export function columnTypeOf(type: DuckDBType): ColumnType {
  if (type.typeId === DuckDBTypeId.DECIMAL) return type.scale === 0 ? "integer" : "number";
  if (type.typeId === DuckDBTypeId.LIST) {
    return ["integer", "number"].includes(columnTypeOf(type.valueType)) ? "vector" : "text";
  }
  return COLUMN_TYPES[type.typeId] ?? "text";
}

export interface Field {
  name: string;
  type: DuckDBType;
}

export async function readFields(connection: DuckDBConnection, paths: string | string[]): Promise<Field[]> {
  const statement = await connection.prepare(`FROM ${parquetSource(paths)}`);
  return Array.from({ length: statement.columnCount }, (_, index) => ({
    name: statement.columnName(index),
    type: statement.columnType(index),
  }));
}

export async function countRows(connection: DuckDBConnection, paths: string | string[]): Promise<number> {
  const result = await connection.runAndReadAll(`SELECT count(*) FROM ${parquetSource(paths)}`);
  return Number(result.value(0, 0));
}

export function inGroups<T>(items: T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}
