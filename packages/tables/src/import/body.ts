import { plural } from "../messages.ts";
import { looksTyped } from "./sample.ts";
import {
  checkWidth,
  damaged,
  type Import,
  isFilled,
  type Names,
  place,
  type SourceRow,
  showRow,
  warn,
} from "./source.ts";
import type { Summaries } from "./summaries.ts";

const MOST_FOOTER_ROWS = 10;
const MOST_NAMED = 10;

/** For each kind of odd row, the code of its warning and what that says of the rows. */
const ODDITIES = {
  summary: ["rows_skipped", "summed up the rows above and did not enter the table"],
  doubtful: [
    "summary_kept",
    "looked like a summary, but stayed in the table, as the rows above do not bear it out",
  ],
  note: ["rows_skipped", "looked like headings or notes and did not enter the table"],
  empty: ["empty_rows", "held no value at all and did not enter the table"],
  repeated: ["rows_skipped", "repeated the header and did not enter the table"],
  short: ["ragged_rows", "had too few fields. The rest count as missing"],
  long: [
    "ragged_rows",
    "had too many fields. The rest are in added columns. If a value holds the delimiter, put it in quotes",
  ],
} as const;

/** A lone "" is how a table of one column writes a missing value, so that row is not empty. */
export function isEmptyRow({ cells }: SourceRow): boolean {
  return cells.length === 1 ? cells[0] === null : !cells.some(isFilled);
}

function isNote({ cells, isAggregate }: SourceRow, width: number): boolean {
  const [first, ...others] = cells.filter(isFilled);
  return width > 1 && first !== undefined && others.length === 0 && !looksTyped(first) && !isAggregate;
}

/** The rows of data, without empty rows, summaries, notes and repeats of the header. Says what it left out. */
export async function* cleanBody(
  batches: AsyncIterable<SourceRow[]>,
  { names, head, summaries }: { names: Names; head: SourceRow[]; summaries: Summaries },
  header: SourceRow[],
  job: Import,
  isUnfinished?: (line: number) => boolean,
): AsyncGenerator<SourceRow[]> {
  const width = names.length;
  const namedWidth = header.length > 0 ? names.findLastIndex(isFilled) + 1 : width;
  // Above words alone, a row like the header could be data.
  const canRepeat = head.slice(0, 5).some(({ cells }) => cells.filter(isFilled).some(looksTyped));
  const odd = new Map<string, { count: number; first: SourceRow[] }>();
  let [kept, followsSummary] = [0, false];

  function note(kind: keyof typeof ODDITIES, row: SourceRow, count = 1): false {
    const found = odd.get(kind) ?? { count: 0, first: [] };
    if (found.first.length < MOST_NAMED) found.first.push(row);
    found.count += count;
    odd.set(kind, found);
    return false;
  }

  function isData(row: SourceRow, next: SourceRow | undefined): boolean {
    const { line, cells, typed = [], spans = [] } = row;
    if (spans.some(([from, to]) => to - from + 1 >= width) && isNote(row, width)) return note("note", row);
    const verdict = summaries.judge(row, next);
    followsSummary = verdict === "summary";
    if (followsSummary) return note("summary", row);
    if (kept++ > 2 && verdict === "doubtful") note("doubtful", row);
    for (const [from, to] of spans.filter(([from]) => from >= 0)) {
      for (let at = from + 1; at <= to && at < width; at++)
        [cells[at], typed[at]] = [cells[from] ?? null, typed[from]];
    }
    if (cells.length > width) {
      cells.length = Math.max(width, cells.findLastIndex(isFilled) + 1);
      checkWidth(cells.length, job.config);
      if (cells.length > width && isUnfinished) note("long", row);
    } else if (cells.length < namedWidth && isUnfinished) {
      const cause = `it stops on line ${line}, after ${cells.length} of ${plural(width, "field")} and with no line break`;
      if (!odd.has("short") && isUnfinished(line)) throw damaged(cause);
      note("short", row);
    }
    return true;
  }

  const held: (SourceRow & { followsGap?: boolean })[] = [];
  let gap: { first: SourceRow; count: number } | undefined;
  for await (const batch of batches) {
    for (const row of batch) {
      if (isEmptyRow(row)) {
        gap ??= { first: row, count: 0 };
        // A blank line is only layout, unless it could be a row whose values are all missing.
        if (row.cells.length >= width && gap.count++ === 0) gap.first = row;
      } else if (canRepeat && header.some(({ cells }) => cells.every((cell, at) => cell === row.cells[at]))) {
        note("repeated", row);
      } else {
        if (gap?.count) note("empty", gap.first, gap.count);
        held.push(gap ? { ...row, followsGap: true } : row);
        gap = undefined;
      }
    }
    const ready = held.splice(0, held.length - MOST_FOOTER_ROWS);
    yield ready.filter((row, at) => isData(row, ready[at + 1] ?? held[0]));
  }

  const fence = held.at(-1)?.cells[0] === "```" ? held.splice(-1) : [];
  const notes = held.splice(held.findLastIndex((row) => !isNote(row, width)) + 1);
  yield held.filter((row, at) => isData(row, held[at + 1]));
  const isFooter = held.length > 0 && (followsSummary || notes[0]?.followsGap);
  yield notes.filter((row) => (isFooter ? note("note", row) : isData(row, undefined)));
  for (const row of fence) note("note", row);

  for (const [kind, [code, what]] of Object.entries(ODDITIES)) {
    const { count, first } = odd.get(kind) ?? { count: 0, first: [] };
    const rows = first.map((row) => place(job, row.line) + (kind === "empty" ? "" : ` (${showRow(row)})`));
    const more = count > first.length ? " and others" : "";
    if (count > 0) warn(job, code, `${plural(count, "row")} ${what}: ${rows.join(", ")}${more}.`, { count });
  }
}
