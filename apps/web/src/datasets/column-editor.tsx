import { COLUMN_TYPES } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { Select } from "../ui/fields.tsx";
import { Pager } from "../ui/pager.tsx";
import { usePageOf } from "../ui/paging.ts";
import { Table } from "../ui/table.tsx";
import type { ColumnEdit } from "./column-edits.ts";

interface Props {
  edits: ColumnEdit[];
  onChange: (edits: ColumnEdit[]) => void;
}

export function ColumnEditor({ edits, onChange }: Props): ReactNode {
  const [page, turn] = usePageOf(edits, 50);
  const change = (edit: ColumnEdit, changes: Partial<ColumnEdit>): void =>
    onChange(edits.map((other) => (other === edit ? { ...edit, ...changes } : other)));
  return (
    <div className="column-editor">
      <Table
        label="Names and types"
        items={page.items}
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
              <Select
                aria-label={`Type of ${edit.was.name}`}
                value={edit.type}
                choices={[["", `Detect (now ${edit.was.type})`], ...COLUMN_TYPES]}
                onChange={(type) => change(edit, { type: type as ColumnEdit["type"] })}
              />
            ),
          },
        ]}
      />
      <Pager page={page} onTurn={turn} />
    </div>
  );
}
