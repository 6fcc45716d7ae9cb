/** Which columns a page or a download of rows has. */
export interface ColumnOptions {
  /** `columns` gives prediction rows a column `probability_<class>` for each class, in place of the list. */
  probabilities?: "list" | "columns";
  /** Only these, in this order. */
  columns?: string[];
}

/** Comma-separated where that reads back the same, else a JSON array. */
export function listText(items: string[] | undefined): string | undefined {
  if (items === undefined) return undefined;
  const isPlain = items.length > 0 && items.every((item) => /^[^,[\s]([^,]*[^,\s])?$/.test(item));
  return isPlain ? items.join(",") : JSON.stringify(items);
}

export function columnQuery({ columns, ...rest }: ColumnOptions): object {
  return { ...rest, columns: listText(columns) };
}
