import { UserError } from "@modelbuilder/contracts";
import { plural } from "../messages.ts";
import { inGroups } from "../schema.ts";
import { cleanBody, isEmptyRow } from "./body.ts";
import { joinNames } from "./header.ts";
import { findLayout, type Layout } from "./layout.ts";
import { commonest, filledCount, marginOf } from "./sample.ts";
import {
  checkWidth,
  type Import,
  isFilled,
  noRows,
  place,
  type Source,
  type SourceRow,
  showRow,
  warn,
} from "./source.ts";
import { Summaries } from "./summaries.ts";

const HEAD_ROWS = 1000;
const HEAD_CELLS = 200_000;
const BATCH_CELLS = 50_000;

/** A table found in rows of cells, which may have titles above it and notes below. */
export interface Grid extends Source {
  /** The first rows of data. */
  head: SourceRow[];
  /** Whether `head` is all of them. */
  isWhole: boolean;
  /** How many lines precede the data, if skipping them is all that it takes to reach it. */
  linesAbove: number | undefined;
  summaries: Summaries;
}

function reportLayout(
  rows: SourceRow[],
  { start, headerRows, descriptions, isSure }: Layout,
  job: Import,
): void {
  const [top, first, next] = [0, start, start + headerRows].map((at) => rows[at]) as [
    SourceRow,
    SourceRow,
    SourceRow,
  ];
  job.detected.header = headerRows > 0;
  job.detected.skip_rows = start > 0 ? first.line - 1 : (job.options.skip_rows ?? 0);
  if (headerRows > 1 || job.options.header_rows) job.detected.header_rows = headerRows;
  if (start > 0) {
    const message =
      `The table was taken to start at ${place(job, first.line)}, leaving out ${plural(start, "row")} above it, ` +
      `from ${showRow(top)}. Set skip_rows if it starts elsewhere, or header_rows if the names take more rows.`;
    warn(job, "rows_skipped", message, { count: start });
  }
  if (headerRows > 1 && !job.options.header_rows) {
    const message = `The column names were joined from ${headerRows} rows. Set header_rows if they take more or fewer.`;
    warn(job, "header_joined", message);
  } else if (!isSure) {
    const verdict = headerRows
      ? "was taken for the column names, though it could be data. If it is, set header=false"
      : "was taken for data, and not for column names. Set columns to name them, or header=true if it holds the names";
    warn(job, headerRows ? "header_guessed" : "no_header", `The first row, ${showRow(first)}, ${verdict}.`);
  }
  if (descriptions > 0) {
    const message =
      `${plural(descriptions, "row")} below the header, from ${showRow(next)} on ${place(job, next.line)}, seemed ` +
      `to hold units or descriptions and did not enter the table. If that is data, set header_rows=${headerRows}.`;
    warn(job, "rows_skipped", message, { count: descriptions });
  }
}

/** R writes no name above its row names, so its header is one field short. */
function lacksIndexName(width: number, head: SourceRow[]): boolean {
  return (
    head.length > 2 &&
    head.every(({ cells }) => cells.length === width + 1 && isFilled(cells[width])) &&
    new Set(head.map(({ cells }) => cells[0])).size === head.length
  );
}

/** Takes the empty columns off the left of a row. Whatever it does have there moves to columns at the end. */
function withoutMargin(row: SourceRow, margin: number, width: number): SourceRow {
  if (margin === 0) return row;
  const [cells, strays] = [row.cells.slice(margin), row.cells.slice(0, margin).filter(isFilled)];
  while (strays.length > 0 && cells.length < width) cells.push(null);
  const spans = row.spans?.map(([from, to]): [number, number] => [from - margin, to - margin]);
  return { ...row, cells: [...cells, ...strays], typed: row.typed?.slice(margin), spans };
}

/**
 * Finds the table in a file's rows. Only delimited text passes `isUnfinished`, which tells the line that has
 * no line end: elsewhere rows differ in length as a matter of course.
 */
export async function openGrid(
  batches: AsyncGenerator<SourceRow[]>,
  job: Import,
  isUnfinished?: (line: number) => boolean,
): Promise<Grid> {
  const { skip_rows: skipped = 0, header: hasHeader, header_rows: headerRows } = job.options;
  if (hasHeader !== undefined && headerRows !== undefined && hasHeader !== headerRows > 0) {
    throw new UserError("invalid_option", `header=${hasHeader} contradicts header_rows=${headerRows}.`);
  }
  const read: SourceRow[] = [];
  const rows: SourceRow[] = [];
  let cells = 0;
  let isWhole = false;
  while (!isWhole && rows.length < HEAD_ROWS && (cells < HEAD_CELLS || rows.length < 10)) {
    const batch = await batches.next();
    isWhole = batch.done === true;
    for (const row of batch.done ? [] : batch.value) {
      if (read.length < 100 * HEAD_ROWS || !isEmptyRow(row)) read.push(row);
      if (row.line <= skipped || isEmptyRow(row)) continue;
      checkWidth(row.cells.findLastIndex(isFilled) + 1, job.config);
      rows.push(row);
      cells += row.cells.length;
    }
  }
  if (rows.length === 0) throw noRows(skipped > 0 ? `skip_rows=${skipped} leaves none.` : "It is empty.");

  const layout = findLayout(rows, job.options);
  reportLayout(rows, layout, job);
  const header = rows.slice(layout.start, layout.start + layout.headerRows);
  const below = rows.slice(layout.start + layout.headerRows + layout.descriptions);
  const [first] = below;
  if (!first) throw noRows("It has only what looks like column names. If that is data, set header=false.");

  const width = commonest(below.map((row) => row.cells.length)) ?? 0;
  const all = header.length > 0 ? joinNames(header) : new Array<undefined>(width).fill(undefined);
  if (header.length > 0 && isUnfinished && lacksIndexName(all.length, below)) (all as string[]).unshift("");
  // Notes below the table may start further left than it does.
  const filled = below.slice(0, below.findLastIndex((row) => filledCount(row) > 1) + 1 || undefined);
  const margin = header.length > 0 || !isUnfinished ? marginOf([...header, ...filled]) : 0;
  const names = all.slice(margin);
  const shift = (rows: SourceRow[]): SourceRow[] =>
    rows.map((row) => withoutMargin(row, margin, names.length));
  const firstIndex = read.indexOf(first);
  async function* rest(): AsyncGenerator<SourceRow[]> {
    yield* inGroups(shift(read.slice(firstIndex)), Math.ceil(BATCH_CELLS / names.length));
    for await (const batch of batches) yield shift(batch);
  }
  const head = shift(below);
  const linesAbove = margin === 0 && firstIndex === first.line - 1 ? firstIndex : undefined;
  const table = {
    names,
    head,
    isWhole,
    linesAbove,
    summaries: new Summaries(head, Math.max(names.length, width - margin), job),
  };
  return { ...table, rows: cleanBody(rest(), table, shift(header), job, isUnfinished) };
}
