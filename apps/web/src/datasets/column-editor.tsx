import { COLUMN_TYPES, type Column, type ColumnType, type ImportOptions } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { Options } from "../ui/fields.tsx";
import { Pager, pageOf, usePaging } from "../ui/pager.tsx";
import { Table } from "../ui/table.tsx";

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

interface Props {
  edits: ColumnEdit[];
  onChange: (edits: ColumnEdit[]) => void;
}

export function ColumnEditor({ edits, onChange }: Props): ReactNode {
  const paging = usePaging(50);
  const change = (edit: ColumnEdit, changes: Partial<ColumnEdit>): void =>
    onChange(edits.map((other) => (other === edit ? { ...edit, ...changes } : other)));
  return (
    <div className="column-editor">
      <Table
        label="Names and types"
        items={pageOf(edits, paging)}
        keyOf={({ was }) => was.name}
        columns={[
          {
            title: "Column",
            cell: (edit) => (
              <input
                aria-label={`Name of ${edit.was.name}`}
                required
                value={edit.name}
                onChange={({ target }) => change(edit, { name: target.value })}
              />
            ),
          },
          {
            title: "Type",
            cell: (edit) => (
              <select
                aria-label={`Type of ${edit.was.name}`}
                value={edit.type}
                onChange={({ target }) => change(edit, { type: target.value as ColumnEdit["type"] })}
              >
                <Options choices={[["", `Detect (now ${edit.was.type})`], ...COLUMN_TYPES]} />
              </select>
            ),
          },
        ]}
      />
      <Pager paging={paging} total={edits.length} />
    </div>
  );
}
