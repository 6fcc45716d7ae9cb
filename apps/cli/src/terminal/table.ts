import stringWidth from "string-width";
import { oneLine } from "./text.ts";

export interface Column<Row> {
  title: string;
  cell(row: Row, index: number): string | undefined;
  align?: "right";
}

/** Lines of aligned columns. A column with nothing in it is left out. */
export function table<Row>(columns: Column<Row>[], rows: Row[]): string {
  const filled = columns.flatMap(({ title, cell, align }) => {
    const cells = rows.map((row, index) => oneLine(cell(row, index) ?? ""));
    if (!cells.some(Boolean)) return [];
    const texts = [title, ...cells];
    const width = Math.max(...texts.map((text) => stringWidth(text)));
    return [
      texts.map((text) => {
        const padding = " ".repeat(width - stringWidth(text));
        return align === "right" ? padding + text : text + padding;
      }),
    ];
  });
  const line = (index: number): string => filled.map((column) => column[index]).join("  ");
  return Array.from({ length: rows.length + 1 }, (_, index) => line(index).trimEnd()).join("\n");
}

/** In the user's time zone, to the minute. */
export function localTime(iso: string): string {
  const date = new Date(iso);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000)
    .toISOString()
    .slice(0, 16)
    .replace("T", " ");
}
