import { plural } from "../messages.ts";
import { inGroups } from "../schema.ts";
import { cleanBody, isEmptyRow } from "./body.ts";
import { commonest, findLayout, type Layout } from "./layout.ts";
import {
  checkWidth,
  type Import,
  isFilled,
  type Names,
  noRows,
  place,
  type Source,
  type SourceRow,
  showRow,
} from "./source.ts";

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
}

function reportLayout(rows: SourceRow[], { start, hasHeader, isSure, hasUnits }: Layout, job: Import): void {
  const [top, first, next] = [rows[0], rows[start], rows[start + 1]] as [SourceRow, SourceRow, SourceRow];
  job.detected.header = hasHeader;
  job.detected.skip_rows = start > 0 ? first.line - 1 : (job.options.skip_rows ?? 0);
  if (start > 0) {
    job.warnings.push({
      code: "rows_skipped",
      message:
        `The table was taken to start at ${place(job, first.line)}, leaving out ${plural(start, "row")} ` +
        `above it, from ${showRow(top)}. Set skip_rows if it starts elsewhere.`,
      count: start,
    });
  }
  if (!isSure) {
    const verdict = hasHeader
      ? "was taken for the column names, though it could be data. If it is, set header=false"
      : "was taken for data, and not for column names. Set columns to name them, or header=true if it holds the names";
    const message = `The first row, ${showRow(first)}, ${verdict}.`;
    job.warnings.push({ code: hasHeader ? "header_guessed" : "no_header", message });
  }
  if (hasUnits) {
    job.warnings.push({
      code: "rows_skipped",
      message:
        `The row below the header, ${showRow(next)} on ${place(job, next.line)}, was taken for units and left ` +
        `out. To keep it, set header=true and skip_rows=${first.line - 1}.`,
      count: 1,
    });
  }
}

/** R writes no name above its row names, so its header is one field short. */
function lacksIndexName(header: SourceRow, head: SourceRow[]): boolean {
  const width = header.cells.length;
  return (
    head.length > 2 &&
    head.every(({ cells }) => cells.length === width + 1 && isFilled(cells[width])) &&
    new Set(head.map(({ cells }) => cells[0])).size === head.length
  );
}

/** How many empty columns stand to the left of the table. */
function marginOf(rows: SourceRow[]): number {
  return Math.min(...rows.map(({ cells }) => Math.max(0, cells.findIndex(isFilled))));
}

/** Whatever a later row has in the margin moves to columns at the end. */
async function* withoutMargin(
  batches: AsyncIterable<SourceRow[]>,
  margin: number,
  width: number,
): AsyncGenerator<SourceRow[]> {
  for await (const rows of batches) {
    yield rows.map(({ line, cells }) => {
      const strays = cells.slice(0, margin).filter(isFilled);
      const padding = new Array<null>(
        strays.length > 0 ? Math.max(0, width - Math.max(margin, cells.length)) : 0,
      ).fill(null);
      return { line, cells: [...cells.slice(margin), ...padding, ...strays] };
    });
  }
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
  const skipped = job.options.skip_rows ?? 0;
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
  const header = layout.hasHeader ? rows[layout.start] : undefined;
  const head = rows.slice(layout.start + (header ? 1 : 0) + (layout.hasUnits ? 1 : 0));
  const [first] = head;
  if (!first)
    throw noRows("It has one row, which looks like column names. If that is data, set header=false.");

  const width = commonest(head.map((row) => row.cells.length)) ?? 0;
  const names: Names = header?.cells.map((cell) => cell ?? "") ?? new Array(width).fill(undefined);
  if (header && isUnfinished && lacksIndexName(header, head)) names.unshift("");
  const firstIndex = read.indexOf(first);
  const margin = header || !isUnfinished ? marginOf(header ? [header, ...head] : head) : 0;
  async function* rest(): AsyncGenerator<SourceRow[]> {
    yield* inGroups(read.slice(firstIndex), Math.ceil(BATCH_CELLS / names.length));
    yield* batches;
  }
  const body = cleanBody(rest(), { names, header, head, isWhole, isUnfinished }, job);
  if (margin > 0) {
    return {
      names: names.slice(margin),
      head,
      isWhole,
      linesAbove: undefined,
      rows: withoutMargin(body, margin, names.length),
    };
  }
  return {
    names,
    head,
    isWhole,
    linesAbove: firstIndex === first.line - 1 ? firstIndex : undefined,
    rows: body,
  };
}
