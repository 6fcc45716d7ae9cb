import type { WarningCode } from "@modelbuilder/contracts";
import { UserError } from "@modelbuilder/contracts";
import { plural } from "../messages.ts";
import { countFooter } from "./footer.ts";
import { looksTyped } from "./layout.ts";
import { checkWidth, type Import, isFilled, type Names, place, type SourceRow, showRow } from "./source.ts";

const MOST_FOOTER_ROWS = 10;

interface Table {
  names: Names;
  header: SourceRow | undefined;
  head: SourceRow[];
  isWhole: boolean;
  isUnfinished: ((line: number) => boolean) | undefined;
}

/** A lone "" is how a table of one column writes a missing value, so that row is not empty. */
export function isEmptyRow({ cells }: SourceRow): boolean {
  return cells.length === 1 ? cells[0] === null : !cells.some(isFilled);
}

/** Rows of one odd kind: how many, and the first. */
class Oddity {
  count = 0;
  line = 0;

  note(line: number, count = 1): void {
    if (this.count === 0) this.line = line;
    this.count += count;
  }

  report(job: Import, code: WarningCode, what: string): void {
    if (this.count === 0) return;
    const message = `${plural(this.count, "row")}, from ${place(job, this.line)}, ${what}.`;
    job.warnings.push({ code, message, count: this.count });
  }
}

/** The rows of data, without empty rows, repeats of the header and a footer. Says what it left out. */
export async function* cleanBody(
  batches: AsyncIterable<SourceRow[]>,
  { names, header, head, isWhole, isUnfinished }: Table,
  job: Import,
): AsyncGenerator<SourceRow[]> {
  const width = names.length;
  const namedWidth = header ? names.findLastIndex(isFilled) + 1 : width;
  const [empty, repeated, short, long] = [new Oddity(), new Oddity(), new Oddity(), new Oddity()];
  // Above words alone, a row like the header could be data.
  const canRepeat = header && head.slice(0, 5).some(({ cells }) => cells.filter(isFilled).some(looksTyped));

  const check = ({ line, cells }: SourceRow): void => {
    if (cells.length > width) {
      cells.length = Math.max(width, cells.findLastIndex(isFilled) + 1);
      checkWidth(cells.length, job.config);
      if (cells.length > width && isUnfinished) long.note(line);
    } else if (cells.length < namedWidth && isUnfinished) {
      if (short.count === 0 && isUnfinished(line)) {
        throw new UserError(
          "damaged_file",
          `The file seems cut off: it stops on line ${line}, after ${cells.length} of ${plural(width, "field")}. ` +
            "Send it again. If that row is whole, end it with a line break.",
        );
      }
      short.note(line);
    }
  };

  let held: (SourceRow & { followsGap?: boolean })[] = [];
  let gap: Oddity | undefined;
  for await (const batch of batches) {
    for (const row of batch) {
      if (isEmptyRow(row)) {
        gap ??= new Oddity();
        // A blank line is only layout, unless it could be a row whose values are all missing.
        if (row.cells.length >= width) gap.note(row.line);
      } else if (canRepeat && header.cells.every((cell, column) => cell === row.cells[column])) {
        repeated.note(row.line);
      } else {
        if (gap?.count) empty.note(gap.line, gap.count);
        held.push(gap ? { ...row, followsGap: true } : row);
        gap = undefined;
      }
    }
    const ready = held.slice(0, -MOST_FOOTER_ROWS);
    held = held.slice(-MOST_FOOTER_ROWS);
    ready.forEach(check);
    yield ready;
  }

  const footer = held.splice(held.length - countFooter(held, head, isWhole, width));
  held.forEach(check);
  yield held;
  if (footer[0]) {
    job.warnings.push({
      code: "rows_skipped",
      message:
        `${plural(footer.length, "row")} at the end, from ${showRow(footer[0])} on ${place(job, footer[0].line)}, ` +
        "looked like totals or notes and did not enter the table. To keep such a row, move it up among the data.",
      count: footer.length,
    });
  }
  empty.report(job, "empty_rows", "held no value at all and did not enter the table");
  repeated.report(job, "rows_skipped", "repeated the header and did not enter the table");
  short.report(job, "ragged_rows", `had fewer than ${plural(width, "field")}. The rest count as missing`);
  long.report(
    job,
    "ragged_rows",
    `had more than ${plural(width, "field")}. The rest are in added columns. If a value holds the delimiter, put it in quotes`,
  );
}
