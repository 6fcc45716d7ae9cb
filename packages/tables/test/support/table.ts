import type { ColumnType, ImportOptions, Row } from "@modelbuilder/contracts";

export type Value = string | number | boolean | null | number[];

export interface Table {
  columns: { name: string; type: ColumnType }[];
  /** As a page gives them: dates as ISO text, and integers beyond 2^53 as their digits. */
  rows: Value[][];
}

/** A file, the options that it needs, and what its import must give. */
export interface SavedFile {
  bytes: Buffer;
  options: ImportOptions;
  expected: { columns: Table["columns"]; rows: Row[] };
  /** The codes of its warnings, where a case states them. */
  warnings?: string[];
}

export function saved(
  bytes: Buffer | string,
  table: Table,
  options: ImportOptions = {},
  warnings?: string[],
): SavedFile {
  const rows = table.rows.map((row) =>
    Object.fromEntries(table.columns.map(({ name }, at) => [name, row[at]])),
  );
  return { bytes: Buffer.from(bytes), options, expected: { columns: table.columns, rows }, warnings };
}

export function renamed(table: Table, names = table.columns.map((_, at) => `column_${at + 1}`)): Table {
  return { ...table, columns: table.columns.map(({ type }, at) => ({ name: names[at], type })) };
}
