import { plural } from "../../messages.ts";
import {
  type Cell,
  checkWidth,
  damaged,
  type Import,
  markNative,
  type NativeColumns,
  type SourceRow,
} from "../source.ts";
import { serialText } from "../typing/dates.ts";
import type { Archive, Attributes } from "./archive.ts";
import { CellText, unescapeText, type Workbook } from "./workbook.ts";

function columnOf(reference: string): number {
  let column = 0;
  for (let at = 0; reference.charCodeAt(at) >= 65; at++)
    column = column * 26 + (reference.charCodeAt(at) & 31);
  return column - 1;
}

function readCell(
  raw: string,
  { t: type, s }: Attributes,
  workbook: Workbook,
): { text: string; isNative: boolean } {
  if (type === "s") {
    const text = workbook.strings[Number(raw)];
    if (text === undefined) throw damaged("a cell refers to a text that the workbook does not hold");
    return { text, isNative: false };
  }
  if (type === "b") return { text: String(raw === "1" || raw === "true"), isNative: true };
  if (type && type !== "n") return { text: unescapeText(raw), isNative: false };

  const number = Number(raw);
  const style = workbook.styles[Number(s ?? 0)] ?? "plain";
  if (typeof style === "number" && /^\d+$/.test(raw))
    return { text: raw.padStart(style, "0"), isNative: true };
  const moment = style === "date" || style === "time" ? serialText(number, workbook.isFrom1904) : undefined;
  if (moment === undefined)
    return { text: /^-?\d+$/.test(raw) || Number.isNaN(number) ? raw : String(number), isNative: true };
  const isTimeOfDay = style === "time" && number < 1;
  return {
    text: isTimeOfDay ? moment.slice(11, -1).replace(".000", "") || "00:00:00" : moment,
    isNative: true,
  };
}

/** A sheet's rows. Adds to `native` the columns that hold other than text. */
export async function* readSheet(
  archive: Archive,
  part: string,
  workbook: Workbook,
  native: NativeColumns,
  job: Import,
): AsyncGenerator<SourceRow[]> {
  const text = new CellText();
  let rows: SourceRow[] = [];
  let cells: Cell[] = [];
  let line = 0;
  let column = -1;
  let cell: Attributes = {};
  let hasFormula = false;
  const uncomputed = { count: 0, line: 0 };

  function endCell(): void {
    const raw = text.take();
    if (raw === "") {
      if (hasFormula && cell.t !== "str" && uncomputed.count++ === 0) uncomputed.line = line;
      return;
    }
    checkWidth(column + 1, job.config);
    const value = readCell(raw, cell, workbook);
    while (cells.length < column) cells.push(null);
    cells[column] = value.text || null;
    if (value.isNative) markNative(native, column, value.text);
  }

  const pieces = archive.stream(part, {
    open(name, attributes) {
      text.open(name);
      if (name === "f") hasFormula = true;
      if (name === "c") {
        cell = attributes;
        column = attributes.r ? columnOf(attributes.r) : column + 1;
        hasFormula = false;
      } else if (name === "row") {
        const previous = line;
        line = Number(attributes.r ?? line + 1);
        if (line > previous + 1) rows.push({ line: previous + 1, cells: [] });
        cells = [];
        column = -1;
      }
    },
    text: (piece) => text.add(piece),
    close(name) {
      text.close(name);
      if (name === "c") endCell();
      else if (name === "row") rows.push({ line, cells });
    },
  });
  for await (const _ of pieces) {
    yield rows;
    rows = [];
  }
  if (uncomputed.count === 0) return;
  job.warnings.push({
    code: "formulas_not_computed",
    message:
      `The workbook holds no result for ${plural(uncomputed.count, "formula")}, from row ${uncomputed.line}, so ` +
      "those values are missing. Open it in a spreadsheet program and save it again.",
  });
}
