import { plural } from "../../messages.ts";
import { checkWidth, type Import, type SourceRow, warn } from "../source.ts";
import { serialText } from "../typing/dates.ts";

/** In SheetJS's terms: the type (`n` for a number, `b` for a truth value), value, number format and formula. */
export interface SheetCell {
  t: string;
  v?: string | number | boolean;
  z?: string;
  f?: string;
}

export interface SheetRow {
  line: number;
  cells: (SheetCell | null | undefined)[];
}

/** The first and the last cell of a merged range, each by its row and column from 0. */
export type Merge = Record<"s" | "e", { r: number; c: number }>;

export interface Sheet {
  name: string;
  isHidden: boolean;
  isFrom1904: boolean;
  readMerges(): Promise<Merge[]>;
  readRows(): AsyncIterable<SheetRow[]>;
}

const CURRENCY = /\[\$([^\]-]+)|"\s?([A-Z]{3})\s?"|(?<!\[)(\p{Sc})/u;
const AGGREGATE =
  /^(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|COUNTA?)\((?:\d+[,;])?(?:\$?([A-Z]+)\$?\d+:\$?\1\W?\d|\w*\[)/;

export function columnOf(reference: string): number {
  let column = 0;
  for (let at = 0; reference.charCodeAt(at) >= 65; at++)
    column = column * 26 + (reference.charCodeAt(at) & 31);
  return column - 1;
}

/** A number as its format means it: a code such as 00501, a date, a time of day, or just the number. */
function numberText(raw: string, format: string, isFrom1904: boolean): string {
  const number = Number(raw);
  const plain = /^-?\d+$/.test(raw) || Number.isNaN(number) ? raw : String(number);
  if (!format) return plain;
  if (/^0{2,30}$/.test(format) && /^\d+$/.test(raw)) return raw.padStart(format.length, "0");
  // [h] counts elapsed hours: a duration, which stays a number of days.
  const letters = /\[(?:h+|m+|s+)\]/i.test(format) ? "" : format.replace(/"[^"]*"|\[[^\]]*\]|[\\_*]./g, "");
  const moment = /[dyhs]|mmm/i.test(letters) ? serialText(number, isFrom1904) : undefined;
  if (moment === undefined) return plain;
  if (number >= 1 || /[dy]|mmm/i.test(letters)) return moment;
  return moment.slice(11, -1).replace(".000", "") || "00:00:00";
}

/** A sheet's rows as text. A range that is merged downwards gives its value to each of its rows. */
export async function* readSheet(sheet: Sheet, merges: Merge[], job: Import): AsyncGenerator<SourceRow[]> {
  const waiting = merges.toSorted((a, b) => b.s.r - a.s.r);
  const open = new Map<number, Merge & { top: SourceRow }>();
  const uncomputed = { count: 0, line: 0 };
  let lastLine = 0;

  function toRow({ line, cells }: SheetRow): SourceRow {
    const row: Required<SourceRow> = { line, cells: [], typed: [], spans: [], isAggregate: false };
    cells.forEach((cell, column) => {
      const { t, v = "", z = "", f } = cell ?? { t: "" };
      const aggregate = f && AGGREGATE.exec(f);
      if (aggregate && (!aggregate[1] || columnOf(aggregate[1]) === column)) row.isAggregate = true;
      if (v === "" && f !== undefined && t !== "s" && uncomputed.count++ === 0) uncomputed.line = line;
      if (v === "") return;
      checkWidth(column + 1, job.config);
      row.cells[column] = t === "n" ? numberText(String(v), z, sheet.isFrom1904) : String(v);
      if (t === "n" || t === "b") row.typed[column] = z && (CURRENCY.exec(z)?.slice(1).join("") ?? "");
    });
    for (let merge = waiting.at(-1); merge && merge.s.r < line; merge = waiting.at(-1)) {
      if (merge.s.r === line - 1 && row.cells[merge.s.c]) open.set(merge.s.c, { ...merge, top: row });
      waiting.pop();
    }
    // A row that has nothing of its own only makes the one above it taller.
    for (const [column, { e: end, top }] of row.cells.length > 0 ? open : []) {
      if (end.r < line - 1 && open.delete(column)) continue;
      [row.cells[column], row.typed[column]] = [top.cells[column] ?? null, top.typed?.[column]];
      if (end.c > column) row.spans.push([column, end.c]);
    }
    return { ...row, cells: Array.from(row.cells, (cell) => cell ?? null) };
  }

  for await (const rows of sheet.readRows()) {
    yield rows.flatMap((row) => {
      const gap = row.line > lastLine + 1 ? [{ line: lastLine + 1, cells: [] }] : [];
      lastLine = row.line;
      return [...gap, toRow(row)];
    });
  }
  if (uncomputed.count === 0) return;
  const message =
    `The workbook holds no result for ${plural(uncomputed.count, "formula")}, from row ${uncomputed.line}, so ` +
    "those values are missing. Open it in a spreadsheet program and save it again.";
  warn(job, "formulas_not_computed", message);
}
