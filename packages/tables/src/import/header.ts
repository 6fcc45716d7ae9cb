import { type Body, filledCount } from "./sample.ts";
import { isFilled, type SourceRow } from "./source.ts";
import { isUnit } from "./typing/units.ts";

const MOST_ROWS = 5;
const YEAR = /^(?:19|20)\d\d$/;
/** What people write in place of a number. A row of these is data. */
const NO_ANSWER = /^(?:unknown|pending|absent|refused|declined|tb[acd]|not |no |don.t )/i;

/** One name for each column, from rows in which a name may stand for the group of columns below it. */
export function joinNames(rows: SourceRow[]): string[] {
  const width = Math.max(...rows.map(({ cells }) => cells.length));
  const parts = Array.from({ length: width }, (): string[] => []);
  for (const [level, { cells, spans = [] }] of rows.entries()) {
    const parents = parts.map(String);
    const isSpelledOut =
      spans.length > 0 || cells.some((cell, at) => isFilled(cell) && cell === cells[at + 1]);
    let [group, start, widest] = ["", 0, 0];
    parts.forEach((names, column) => {
      const cell = cells[column];
      if (isFilled(cell))
        [group, start, widest] = [cell, column, group ? Math.max(widest, column - start) : 0];
      // Where merges were lost, a group ends with its parent, and the last is no wider than those before it.
      const isLast = widest > 1 && column - start >= widest && !cells.slice(column).some(isFilled);
      const isAbove = rows.slice(level + 1).some((row) => isFilled(row.cells[column]));
      const isImplied = !isSpelledOut && isAbove && !isLast && parents[column] === parents[start];
      const isWithin =
        column === start || isImplied || spans.some(([from, to]) => from === start && column <= to);
      if (group && isWithin && names.at(-1) !== group) names.push(group);
    });
  }
  return parts.map((names) => (names.length > 1 ? names.map((name) => name.trim()) : names).join(" "));
}

/** How many columns have no name of their own. An unnamed index at the left does not count. */
function countUnnamed(rows: SourceRow[], width: number): number {
  const names = joinNames(rows);
  return (
    Math.max(width, names.length) -
    Math.max(0, names.findIndex(isFilled)) -
    new Set(names.filter(isFilled)).size
  );
}

/** Whether a row could name groups of the columns in the row just below it, as a title could not. */
function isGroups(row: SourceRow | undefined, below: SourceRow, body: Body): boolean {
  const groups = row?.cells.filter((cell, column) => isFilled(cell) && isFilled(below.cells[column])) ?? [];
  const isInset = (row?.cells.findIndex(isFilled) ?? 0) > body.margin && row?.spans?.length === 1;
  return row?.line === below.line - 1 && (groups.length > 1 || isInset) && !/^#|:$/.test(groups[0] ?? "");
}

/** Whether a row goes on with the names above it. A name that is merged down into it says so in any table. */
function isSubheader(above: SourceRow[], row: SourceRow, body: Body): boolean {
  const [upper, { words, values }] = [above.at(-1) as SourceRow, body.judge(row)];
  // pandas gives the name of its index a row of its own.
  if (above.length > 1 && filledCount(row) === 1 && row.cells[0] && above.every(({ cells }) => !cells[0]))
    return true;
  const isYears = row.cells.filter((cell) => YEAR.test(cell ?? "")).length === values && values > 1;
  const isContinued = row.cells.some(
    (cell, at) => isFilled(upper.cells[at]) && (cell === null || cell === upper.cells[at]),
  );
  const isNames = (words > 1 && values === 0) || (isContinued && (isYears || Boolean(upper.spans?.length)));
  return isNames && countUnnamed([...above, row], body.width) < countUnnamed(above, body.width);
}

/** Where the names start and end, given one of their rows. A row joins them if it tells more columns apart. */
export function findHeaderRows(
  rows: SourceRow[],
  found: number,
  body: Body,
  wanted?: number,
): [number, number] {
  let [start, end] = [found, found + 1];
  const unnamed = (from: number): number => countUnnamed(rows.slice(from, end), body.width);
  const hasGroups = (): boolean => isGroups(rows[start - 1], rows[start] as SourceRow, body);
  const isMergedDown = (): boolean =>
    Boolean(
      rows[start]?.spans &&
        rows[start - 1]?.cells.some((cell, at) => cell && cell === rows[start]?.cells[at]),
    );
  for (; end - start < MOST_ROWS && end < rows.length - 1; end++) {
    if (!isSubheader(rows.slice(start, end), rows[end] as SourceRow, body)) break;
  }
  if (wanted === undefined) {
    while (end - start < MOST_ROWS && hasGroups() && (isMergedDown() || unnamed(start - 1) < unnamed(start)))
      start--;
    return [start, end];
  }
  end += countDescriptions(rows, end, body);
  while (end - start < wanted && hasGroups()) start--;
  return [start, start + wanted];
}

function isDescription(row: SourceRow, header: SourceRow, body: Body): boolean {
  const isRemark = (cell: string | null): boolean =>
    !isFilled(cell) || /^(?:\(.*\)|\[.*\]|\{".*\}|-)$/.test(cell);
  const figures = body.typed.map((column) => row.cells[column]).filter(isFilled);
  const isAloneInTyped = row.cells.every((cell, column) => body.typed.includes(column) || isRemark(cell));
  if (row.cells.every(isRemark)) return true;
  if (body.repeats(row)) return false;
  if (isAloneInTyped && (figures.length > 1 || body.typed.length < body.width - body.margin)) return true;
  const echoes = row.cells.some(
    (cell, column) => isFilled(cell) && cell.replaceAll(" ", "") === header.cells[column],
  );
  const isProse = new Set(figures.filter((cell) => !NO_ANSWER.test(cell))).size > 1;
  return echoes || isProse || figures.every((cell) => isUnit(cell) || /\w\?$|response$/i.test(cell));
}

/** How many rows below the names hold units, questions or ids, which are words where the data has none. */
export function countDescriptions(rows: SourceRow[], end: number, body: Body): number {
  const below = rows.slice(end, Math.min(end + MOST_ROWS, rows.length - 1));
  const data = below
    .map((row) => body.judge(row))
    .findIndex(({ words, values }) => words === 0 || values > 0);
  const wordy = data < 0 ? below : below.slice(0, data);
  return wordy.findLastIndex((row) => isDescription(row, rows[end - 1] as SourceRow, body)) + 1;
}
