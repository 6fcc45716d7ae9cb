import { type Cell, type Import, isFilled, type SourceRow } from "./source.ts";
import { STATISTICS, Tally } from "./tally.ts";
import { missingKind } from "./typing/missing.ts";
import { type Decimal, isNumber, readNumber } from "./typing/numbers.ts";

const MOST_COLUMNS = 100;
const MOST_GROUPS = 100;
const TRIAL_ROWS = 1000;
const LABEL = new RegExp(
  `(?<!\\p{L})(?:${STATISTICS.map(([words]) => `(${words})`).join("|")})(?!\\p{L})`,
  "iu",
);
/** The kinds of summary, as positions in `STATISTICS`. */
const [TOTAL, MEAN] = [0, 1];
/** How many digits must agree with the rows above. The more a row looks like data, the more it takes. */
const DIGITS = { total: 0, otherLabel: 3, gaps: 3, labelAmongValues: 5, numbersOnly: 6, values: 8 };

function labelOf(cell: Cell | undefined): number {
  const match = cell && cell.length <= 60 && LABEL.exec(cell);
  return match ? match.slice(1).findIndex(Boolean) : -1;
}

/** A summary may be rounded, or be the sum of values that were rounded afterwards. */
function agrees(text: string, expected: number, { count }: Tally): boolean {
  const unit = 10 ** -(text.split(".")[1]?.length ?? 0);
  const drift = unit < 1 ? Math.min(unit * Math.sqrt(count), Math.abs(expected) / 200) : 0;
  return Math.abs(Number(text) - expected) <= Math.max(unit * 0.501, drift, Math.abs(expected) * 1e-9);
}

/** How many digits of a row's figures bear out that it sums up some rows. Negative if they speak against it. */
function weigh(figures: (string | undefined)[], tallies: Tally[], kinds: number[]): number {
  let [digits, isAnyAgreed, penalty] = [0, false, 0];
  for (const [at, tally] of tallies.entries()) {
    const text = figures[at];
    if (text === undefined || tally.count === 0) continue;
    const [value, { min, max, count }] = [Number(text), tally];
    if (
      kinds.some((kind) => STATISTICS[kind]?.[1](tally).some((expected) => agrees(text, expected, tally)))
    ) {
      // The third of 10, 20, 30 proves nothing, nor does a sum that only repeats a value.
      const isTrivial = kinds[0] === TOTAL ? value === max || (count === 2 && max === 2 * min) : min === max;
      if (!isTrivial) digits += text.replace(/^[-0.]+|\./g, "").length + (count > 2 ? 1 : 0);
      isAnyAgreed ||= value !== 0;
    } else if (value !== count && (value !== min || value !== max)) {
      // A row of totals may hold a rate, which lies among the rates above it.
      penalty = Math.max(penalty, value >= min && value <= max && !Number.isInteger(value) ? 1 : 4);
    }
  }
  return isAnyAgreed ? digits - penalty : -Infinity;
}

/** Tells rows of totals, averages and the like from data, by working out their figures from the rows above. */
export class Summaries {
  private readonly decimal: Decimal;
  private readonly numeric: number[] = [];
  private readonly textual: number[] = [];
  /** The columns that most rows fill. */
  private readonly usual: number[] = [];
  /** By label and gaps: how many more of the first rows agree with the rows above them than do not. */
  private readonly record = new Map<string, number>();
  private readonly first: Tally[];
  /** For each run of rows between two summaries, the latest first, a tally of each numeric column. */
  private groups: Tally[][] = [];
  /** The cells that all rows of the latest run share, such as its name. */
  private shared: Cell[] = [];
  private hasRunEnded = true;
  private followsSummary = false;

  constructor(head: SourceRow[], width: number, { options, detected }: Import) {
    const rows = head.slice(0, TRIAL_ROWS);
    let commas = detected.delimiter === ";" ? 1 : 0;
    for (let column = 0; column < Math.min(width, MOST_COLUMNS); column++) {
      const filled = rows.map(({ cells }) => cells[column]).filter(isFilled);
      const values = filled
        .map((cell) => cell.trim())
        .filter((cell) => !missingKind(cell))
        .slice(0, 50);
      const numbers = values.filter(isNumber);
      (numbers.length >= values.length / 2 && numbers.length > 0 ? this.numeric : this.textual).push(column);
      if (filled.length > rows.length / 2) this.usual.push(column);
      for (const value of numbers)
        commas += (readNumber(value, ",") ? 1 : 0) - (readNumber(value, ".") ? 1 : 0);
    }
    this.decimal = options.decimal ?? (commas > 0 ? "," : ".");
    for (const row of rows) this.judge(row, false, true);
    this.first = this.groups.at(-1) ?? [];
    [this.groups, this.hasRunEnded, this.followsSummary] = [[], true, false];
  }

  /** Whether a long file that ends in this row could hold summaries, and so must be read row by row. */
  mayEndWith(row: SourceRow): boolean {
    const { kind, hasGaps, record } = this.describe(row);
    const figures = this.figuresOf(row).map(Number);
    const isLarge = this.first.some(({ min, max, values }, at) => {
      const isCounter = values.every((value, row) => value >= (values[row - 1] ?? value));
      return Math.abs(figures[at] ?? 0) > 10 * Math.max(max, -min) && (hasGaps || !isCounter);
    });
    return isLarge || (kind >= 0 && record >= 0) || [...this.record.values()].some((count) => count > 0);
  }

  /** Takes the rows in order. A doubtful one looks like a summary, but its figures do not bear that out. */
  judge(row: SourceRow, isLast: boolean, isTrial = false): "data" | "summary" | "doubtful" {
    const figures = this.figuresOf(row);
    const { kind, hasGaps, shape, record } = this.describe(row);
    // Where many rows have the same label or gaps, one of them will add up by chance.
    const isSuspect = isLast || ((kind >= 0 || hasGaps || row.isAggregate) && record > (isTrial ? -20 : -2));
    const isSummary =
      isSuspect && this.isBorneOut(row, figures, kind, hasGaps, (isTrial && kind <= TOTAL) || record > 1);
    if (isTrial && (kind >= 0 || hasGaps)) this.record.set(shape, record + (isSummary ? 1 : -1));
    if (!isSummary) this.add(row, figures);
    // A subtotal that is wrong still ends its run, or none after it would add up.
    this.hasRunEnded = isSummary || (kind === TOTAL && record > -2);
    this.followsSummary = isSummary === true;
    if (isSummary) return "summary";
    return kind >= 0 && record >= -1 && (isLast || record > 0) && figures.some(Boolean) ? "doubtful" : "data";
  }

  private describe({ cells }: SourceRow): { kind: number; hasGaps: boolean; shape: string; record: number } {
    const kind =
      cells
        .slice(0, MOST_COLUMNS)
        .map(labelOf)
        .find((kind) => kind >= 0) ?? -1;
    const gaps = this.usual.filter((column) => !isFilled(cells[column]));
    const shape = `${kind}:${gaps}`;
    return { kind, hasGaps: gaps.length > 0, shape, record: this.record.get(shape) ?? 0 };
  }

  private figuresOf({ cells, typed }: SourceRow): (string | undefined)[] {
    return this.numeric.map((column) => {
      const cell = cells[column]?.trim() ?? "";
      const decimal = typed?.[column] === undefined ? this.decimal : ".";
      return (readNumber(cell, decimal) ?? readNumber(cell, decimal === "." ? "," : "."))?.text;
    });
  }

  private add({ cells }: SourceRow, figures: (string | undefined)[]): void {
    if (this.hasRunEnded) {
      this.groups.unshift(this.numeric.map(() => new Tally()));
      this.shared = [...cells];
      const oldest = this.groups.length > MOST_GROUPS ? this.groups.pop() : [];
      for (const [at, tally] of oldest?.entries() ?? []) this.groups.at(-1)?.[at]?.absorb(tally);
    }
    for (const column of this.textual) if (this.shared[column] !== cells[column]) this.shared[column] = null;
    this.groups[0]?.forEach((tally, at) => void (figures[at] && tally.add(Number(figures[at]))));
  }

  /** Tries the latest run of rows, then the latest two, and so on up to the whole table. */
  private isBorneOut(
    row: SourceRow,
    figures: (string | undefined)[],
    kind: number,
    hasGaps: boolean,
    isPattern: boolean,
  ): boolean {
    const isOwn = (cell: Cell | undefined, column: number): boolean =>
      isFilled(cell) && cell !== this.shared[column] && labelOf(cell) < 0 && !missingKind(cell.trim());
    const hasValues = this.textual.some((column) => isOwn(row.cells[column], column));
    // Programs that write formulas without working them out save no result, or zero.
    if (row.isAggregate && (kind >= 0 || hasGaps) && !figures.some(Number)) return !hasValues;
    let needed =
      kind === TOTAL
        ? DIGITS.total
        : kind >= 0
          ? DIGITS.otherLabel
          : hasGaps
            ? DIGITS.gaps
            : DIGITS.numbersOnly;
    if (hasValues) needed = kind >= 0 ? DIGITS.labelAmongValues : DIGITS.values;
    if (isPattern || row.isAggregate || this.followsSummary) needed -= kind >= 0 || hasGaps ? 3 : 0;
    const kinds =
      kind > TOTAL
        ? [kind]
        : kind === TOTAL || this.followsSummary || row.isAggregate
          ? [TOTAL, MEAN]
          : [TOTAL];
    const tallies = this.numeric.map(() => new Tally());
    return this.groups.some((group) => {
      for (const [at, tally] of group.entries()) tallies[at]?.absorb(tally);
      return weigh(figures, tallies, kinds) >= Math.max(kind < 0 ? 1 : 0, needed);
    });
  }
}
