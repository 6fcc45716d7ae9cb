import type { Column, ColumnType, ImportOptions } from "@modelbuilder/contracts";

export interface ColumnEdit {
  was: Column;
  name: string;
  type: ColumnType | "";
}

export function editsOf(columns: Column[], options: ImportOptions): ColumnEdit[] {
  const chosen = new Map(options.types?.map(({ column, type }) => [column, type]));
  return columns.map((was) => ({ was, name: was.name, type: chosen.get(was.name) ?? "" }));
}

/** Only what was changed is sent, so that the rest is detected afresh under the other options. */
export function withEdits(options: ImportOptions, edits: ColumnEdit[]): ImportOptions {
  if (edits.length === 0) return options;
  const types = edits.flatMap(({ name, type }) => (type ? [{ column: name, type }] : []));
  return {
    ...options,
    columns: edits.some(({ was, name }) => name !== was.name)
      ? edits.map(({ name }) => name)
      : options.columns,
    types: types.length > 0 ? types : undefined,
  };
}
