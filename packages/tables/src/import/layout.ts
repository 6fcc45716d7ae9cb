import type { ImportOptions } from "@modelbuilder/contracts";
import { countDescriptions, findHeaderRows } from "./header.ts";
import { Body, filledCount, looksTyped, MOST_ROWS_ABOVE } from "./sample.ts";
import { isFilled, type SourceRow } from "./source.ts";

/** Where the table stands among the first rows that are not empty. Positions are indexes into those. */
export interface Layout {
  start: number;
  /** How many rows hold the names, and how many below them only describe the columns. */
  headerRows: number;
  descriptions: number;
  /** Whether the data gave clear evidence for or against a header, or an option settled it. */
  isSure: boolean;
}

/** Names such as 0, 1, 2 from a data frame, or 2019, 2020 above yearly figures. */
function countsUp(row: SourceRow, typed: number[]): boolean {
  const cells = typed.map((column) => row.cells[column]);
  const first = Number(cells[0]);
  const isYears = first >= 1900 && first <= 2100 && cells.length >= 2;
  const isPositions = row.cells.length >= 3 && row.cells.every((cell, column) => cell === String(column));
  return isPositions || (isYears && cells.every((cell, index) => cell === String(first + index)));
}

/** The header among the rows above the data, where typed columns show which rows hold names. Else -1. */
function findNames(top: SourceRow[], body: Body): number {
  const different = ({ cells }: SourceRow): number => new Set(cells.filter(isFilled)).size;
  const isComment = ({ cells }: SourceRow): boolean => /^#\s/.test(cells[0] ?? "");
  let found = -1;
  for (const [index, row] of top.entries()) {
    if (filledCount(row) <= body.filled / 2 || row.cells.length <= body.width / 2) continue;
    const { words, values } = body.judge(row);
    const isNames = words > values || countsUp(row, body.typed);
    if (!isNames && values > words) break;
    const best = top[found];
    if (!isNames || body.repeats(row)) continue;
    // An earlier row of words gives way if it is a comment, a block of its own, or names for groups of columns.
    const startsBlock = row.line > (top[index - 1]?.line ?? 0) + 1;
    const isGroups = best && (filledCount(best) < body.filled || different(best) <= filledCount(best) / 2);
    const gain = different(row) - (best ? different(best) : 0);
    if (!best || isComment(best) || (startsBlock && gain >= 0) || (isGroups && gain > 0)) found = index;
  }
  return found;
}

function isTitle(row: SourceRow, body: Body): boolean {
  const [first = ""] = row.cells.filter(isFilled);
  if (/^(?:#|```)/.test(first) && row.cells.length !== body.width) return true;
  const [width, length] = [body.width - body.margin, row.cells.length - body.margin];
  if (width < 2 || looksTyped(first)) return false;
  if (length <= width / 2 || row.spans?.some(([from, to]) => to - from + 1 >= width)) return true;
  return (
    body.filled > 2 &&
    filledCount(row) === 1 &&
    row.cells.findIndex(isFilled) <= body.margin &&
    !body.repeats(row)
  );
}

function findStart(rows: SourceRow[], body: Body): number {
  const top = rows.slice(0, MOST_ROWS_ABOVE);
  const names = findNames(top.slice(0, -1), body);
  const untitled = top.findIndex((row) => !isTitle(row, body));
  return names >= 0 ? names : Math.max(0, untitled);
}

function judgeHeader(
  row: SourceRow,
  body: Body,
  options: ImportOptions,
): [hasHeader: boolean, isSure: boolean] {
  if (options.header_rows !== undefined) return [options.header_rows > 0, true];
  if (options.header !== undefined) return [options.header, true];
  const { words, values } = body.judge(row);
  if (words > values) return [true, true];
  if (options.columns) {
    const isSame = options.columns.every((name, index) => name === row.cells[index]);
    return [isSame || (words > 0 && !body.repeats(row)), words === 0];
  }
  if (countsUp(row, body.typed)) return [true, false];
  return [words > 0 ? !body.repeats(row) : values === 0 && body.repeats(row) < filledCount(row) / 2, false];
}

export function findLayout(rows: SourceRow[], options: ImportOptions): Layout {
  const body = new Body(rows, options.null_values ?? []);
  const isExact = options.skip_rows !== undefined;
  const found = isExact ? 0 : findStart(rows, body);
  const [hasHeader, isSure] = judgeHeader(rows[found] as SourceRow, body, options);
  if (!hasHeader || (isExact && options.header && !options.header_rows)) {
    return { start: found, headerRows: Number(hasHeader), descriptions: 0, isSure };
  }
  const [start, end] = findHeaderRows(rows, found, body, options.header_rows);
  const descriptions = options.header_rows ? 0 : countDescriptions(rows, end, body);
  return { start, headerRows: end - start, descriptions, isSure };
}
