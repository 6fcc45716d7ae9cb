import type { Page, Row } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import type { Placed } from "../api/pages.ts";
import { cellText, count } from "../format.ts";
import { Pager } from "./pager.tsx";
import type { Turn } from "./paging.ts";
import { Table, type TableColumn } from "./table.tsx";

const MOST_COLUMNS = 200;

export function valueColumn(name: string, isNumber: boolean): TableColumn<Row> {
  return {
    title: name,
    key: `value ${name}`,
    className: isNumber ? "number" : undefined,
    cell: (row) =>
      row[name] === null || row[name] === undefined ? (
        <i className="faint">missing</i>
      ) : (
        <span className="clip" title={cellText(row[name])}>
          {cellText(row[name])}
        </span>
      ),
  };
}

interface RowsProps {
  label: string;
  page: Placed<Page<Row>>;
  onTurn: Turn;
  columns: TableColumn<Row>[];
}

export function Rows({ label, page, onTurn, columns }: RowsProps): ReactNode {
  const position: TableColumn<Row> = {
    title: "#",
    className: "number tight faint",
    cell: (_row, index) => page.offset + index + 1,
  };
  return (
    <>
      <Table
        label={label}
        items={page.items}
        columns={[position, ...columns.slice(0, MOST_COLUMNS)]}
        keyOf={(_row, index) => index}
      />
      {columns.length > MOST_COLUMNS && (
        <p className="hint">
          These are the first {MOST_COLUMNS} of {count(columns.length)} columns. A download holds them all.
        </p>
      )}
      <Pager page={page} onTurn={onTurn} />
    </>
  );
}
