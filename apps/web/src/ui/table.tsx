import type { ReactNode } from "react";
import { Scroller } from "./layout.tsx";

export interface TableColumn<T> {
  title: string;
  /** Needed where titles may repeat. */
  key?: string;
  cell: (item: T, index: number) => ReactNode;
  /** `number` aligns right, `minor` is hidden on a phone, `tight` takes no spare width. */
  className?: string;
}

interface TableProps<T> {
  label: string;
  items: T[];
  columns: (TableColumn<T> | false)[];
  keyOf: (item: T, index: number) => string | number;
  rowClass?: (item: T) => string | undefined;
}

export function Table<T>({ label, items, columns, keyOf, rowClass }: TableProps<T>): ReactNode {
  const shown = columns.filter((column) => column !== false);
  return (
    <Scroller label={`${label} table`}>
      <table>
        <thead>
          <tr>
            {shown.map(({ title, key = title, className }) => (
              <th key={key} scope="col" className={className}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {items.map((item, index) => (
            <tr key={keyOf(item, index)} className={rowClass?.(item)}>
              {shown.map(({ title, key = title, className, cell }) => (
                <td key={key} className={className}>
                  {cell(item, index)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}
