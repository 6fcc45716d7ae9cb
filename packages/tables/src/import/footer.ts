import { looksTyped } from "./layout.ts";
import { type Cell, isFilled, type SourceRow } from "./source.ts";
import { readNumber } from "./typing/numbers.ts";

const TOTAL = /^(?:(?:grand )?total[es]?|totaal|sum|summe|gesamt|итого|合计|合計|합계):?$/i;

export function mayBeFooter(cells: Cell[]): boolean {
  const filled = cells.filter(isFilled);
  return filled.length <= 1 || TOTAL.test(filled[0]?.trim() ?? "");
}

function addsUp(total: SourceRow, rows: SourceRow[]): boolean {
  return total.cells.some((cell, column) =>
    ([".", ","] as const).some((decimal) => {
      const value = (text: Cell | undefined): number =>
        Number(readNumber(text?.trim() ?? "", decimal)?.text ?? 0);
      const sum = rows.reduce((sum, { cells }) => sum + value(cells[column]), 0);
      return sum !== 0 && Math.abs(sum - value(cell)) <= Math.abs(sum) * 1e-4;
    }),
  );
}

/** A row of totals. Its label alone is not enough where the rows above are all at hand to be added up. */
function isTotal(row: SourceRow, head: SourceRow[], isWhole: boolean): boolean {
  const [label = "", ...figures] = row.cells.filter(isFilled);
  if (!TOTAL.test(label.trim()) || figures.length === 0 || !figures.every(looksTyped)) return false;
  const above = head.filter(({ line }) => line < row.line);
  if (above.length < 2 || above.some(({ cells }) => cells.includes(label))) return false;
  return !isWhole || addsUp(row, above);
}

function isNote({ cells }: SourceRow, width: number): boolean {
  const [first, ...others] = cells.filter(isFilled);
  return width > 1 && first !== undefined && others.length === 0 && !looksTyped(first);
}

/** How many of the last rows are not data: totals, a closing code fence, or notes below an empty row. */
export function countFooter(
  last: (SourceRow & { followsGap?: boolean })[],
  head: SourceRow[],
  isWhole: boolean,
  width: number,
): number {
  let end = last.length;
  if (last.at(-1)?.cells[0] === "```") end--;
  const notes = last.slice(0, end).findLastIndex((row) => !isNote(row, width)) + 1;
  if (notes > 0 && notes < end && last[notes]?.followsGap) end = notes;
  const total = last[end - 1];
  if (total && isTotal(total, head, isWhole)) end--;
  return last.length - end;
}
