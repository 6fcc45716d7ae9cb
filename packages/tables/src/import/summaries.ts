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
/** Kinds of summary, as positions in `STATISTICS`. */
const [NONE, TOTAL, MEAN] = [-1, 0, 1];
/** How many digits must agree with the rows above. The more a row could be data, the more it takes. */
const DIGITS = { total: 1, mean: 3, gaps: 3, labelAmongValues: 5, other: 6, values: 8 };

/** A row, and what makes it look like a summary. */
interface Candidate {
  row: SourceRow;
  figures: (string | undefined)[];
  kind: number;
  hasGaps: boolean;
  /** Its label and its gaps, which the summaries of a table share. */
  shape: string;
  record: number;
}

function labelOf(cell: Cell | undefined): number {
  const match = cell && cell.length <= 60 && LABEL.exec(cell);
  return match ? match.slice(1).findIndex(Boolean) : NONE;
}

/** A summary may be rounded, or be the sum of values that were rounded afterwards. */
function agrees(text: string, expected: number, { count }: Tally): boolean {
  if (!Number.isFinite(expected)) return false;
  const unit = /e/i.test(text) ? 0 : 10 ** -(text.split(".")[1]?.length ?? 0);
  const drift = unit < 1 ? Math.min(unit * Math.sqrt(count), Math.abs(expected) / 200) : 0;
  return Math.abs(Number(text) - expected) <= Math.max(unit * 0.501, drift, Math.abs(expected) * 1e-9);
}

/** How many digits of a row's figures bear out that it sums up some rows. Negative if they speak against it. */
function weigh(figures: Candidate["figures"], tallies: Tally[], kind: number, isBare: boolean): number {
  let [digits, isAnyAgreed, penalty] = [0, false, 0];
  for (const [at, tally] of tallies.entries()) {
    const text = figures[at];
    if (text === undefined || tally.count === 0) continue;
    const [value, { min, max, count }] = [Number(text), tally];
    if (STATISTICS[kind]?.[1](tally).some((expected) => agrees(text, expected, tally))) {
      // A sum that only repeats a value proves nothing, nor does the third of 10, 20, 30 by itself.
      const repeats = [min, max].some((extreme) => agrees(text, extreme, tally));
      const isTrivial = kind === TOTAL ? repeats || (isBare && count === 2 && max === 2 * min) : min === max;
      if (!isTrivial) digits += text.replace(/^[-0.]+|\./g, "").length + (count > 2 ? 1 : 0);
      isAnyAgreed ||= value !== 0 || min !== max;
    } else if (value !== count && (value !== min || value !== max)) {
      // A row of totals may hold a rate or an average, which lies among the values above it.
      penalty = Math.max(penalty, value <= min || value >= max ? 4 : Number.isInteger(value) ? 2 : 1);
    }
  }
  return isAnyAgreed ? digits - penalty : -Infinity;
}

/** Tells rows of totals, averages and the like from data, by working out their figures from the rows above. */
export class Summaries {
  private readonly decimal: Decimal;
  private readonly numeric: number[] = [];
  private readonly textual: number[] = [];
  /** The columns that rows usually fill. */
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
      if (filled.length >= rows.length / 3) this.usual.push(column);
      for (const value of numbers)
        commas += (readNumber(value, ",") ? 1 : 0) - (readNumber(value, ".") ? 1 : 0);
    }
    this.decimal = options.decimal ?? (commas > 0 ? "," : ".");
    for (const [at, row] of rows.entries()) this.judge(row, rows[at + 1] ?? { line: 0, cells: [] }, true);
    this.first = this.groups.at(-1) ?? [];
    [this.groups, this.hasRunEnded, this.followsSummary] = [[], true, false];
  }

  /** Whether a long file that ends in this row could hold summaries, and so must be read row by row. */
  mayEndWith(row: SourceRow): boolean {
    const { figures, kind, hasGaps, record } = this.describe(row);
    const large = this.first.filter(({ min, max, values }, at) => {
      const isCounter = values.every((value, row) => Math.abs(value) >= Math.abs(values[row - 1] ?? 0));
      return Math.abs(Number(figures[at])) > 10 * Math.max(max, -min) && (hasGaps || !isCounter);
    });
    const isLarge = large.length > figures.filter(Boolean).length / 2;
    return isLarge || (kind !== NONE && record >= 0) || [...this.record.values()].some((count) => count > 0);
  }

  /** Takes the rows in order. A doubtful one looks like a summary, but its figures do not bear that out. */
  judge(row: SourceRow, next: SourceRow | undefined, isTrial = false): "data" | "summary" | "doubtful" {
    const candidate = this.describe(row);
    const { figures, kind, hasGaps, shape, record } = candidate;
    const isMarked = kind !== NONE || hasGaps;
    // Where many rows have the same label or gaps, one of them will add up by chance.
    const isSuspect = !next || ((isMarked || row.isAggregate) && record > (isTrial ? -20 : -2));
    const isSummary = Boolean(isSuspect) && this.isBorneOut(candidate, next, isTrial);
    if (isTrial && isMarked) this.record.set(shape, record + (isSummary ? 1 : -1));
    if (!isSummary) this.add(row, figures);
    // A subtotal that is wrong still ends its run, or none after it would add up.
    this.hasRunEnded = isSummary || (kind === TOTAL && record > -2);
    this.followsSummary = isSummary;
    if (isSummary) return "summary";
    return kind !== NONE && record > -2 && (!next || record > 0) && figures.some(Boolean)
      ? "doubtful"
      : "data";
  }

  private describe(row: SourceRow): Candidate {
    const { cells, typed } = row;
    const figures = this.numeric.map((column) => {
      const cell = cells[column]?.trim() ?? "";
      const decimal = typed?.[column] === undefined ? this.decimal : ".";
      return (readNumber(cell, decimal) ?? readNumber(cell, decimal === "." ? "," : "."))?.text;
    });
    const words = [...this.textual, ...this.numeric.filter((_, at) => !figures[at])];
    const kind = words.map((column) => labelOf(cells[column])).find((kind) => kind !== NONE) ?? NONE;
    const gaps = this.usual.filter((column) => !isFilled(cells[column]));
    const shape = `${kind}:${gaps}`;
    return { row, figures, kind, hasGaps: gaps.length > 0, shape, record: this.record.get(shape) ?? 0 };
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
  private isBorneOut(candidate: Candidate, next: SourceRow | undefined, isTrial: boolean): boolean {
    const { row, figures, kind, hasGaps, record } = candidate;
    const texts = this.textual.filter((column) => !missingKind(row.cells[column]?.trim() ?? ""));
    const isOwn = (cell = ""): boolean => labelOf(cell) === NONE && !isNumber(cell);
    const hasValues = texts.some((at) => row.cells[at] !== this.shared[at] && isOwn(row.cells[at] ?? ""));
    // Programs that write formulas without working them out save no result, or zero.
    if (row.isAggregate && (kind !== NONE || hasGaps) && !figures.some(Number)) return !hasValues;

    // Summaries come in company: beside one another, or in one shape after each group.
    const isRepeated = record > 1 || (isTrial && kind <= TOTAL);
    const isBeside =
      this.followsSummary || (kind !== NONE && next?.cells.some((cell) => labelOf(cell) > NONE));
    const hasCompany = (kind !== NONE || hasGaps) && (isRepeated || isBeside || row.isAggregate);
    const byLabel =
      [DIGITS.total, DIGITS.mean][kind] ?? (kind === NONE && hasGaps ? DIGITS.gaps : DIGITS.other);
    const amongValues = kind === NONE ? DIGITS.values : Math.max(byLabel, DIGITS.labelAmongValues);
    const needed = hasValues ? amongValues : hasCompany ? Number(kind === NONE) : byLabel;
    const isBare = kind === NONE && record < 2 && (texts.length > 0 || this.textual.length === 0) && !isTrial;
    const mayBeMean = kind === NONE && hasGaps && (!next || this.followsSummary || row.isAggregate);
    const tallies = this.numeric.map(() => new Tally());
    return this.groups.some((group) => {
      for (const [at, tally] of group.entries()) tallies[at]?.absorb(tally);
      if (weigh(figures, tallies, Math.max(TOTAL, kind), isBare) >= needed) return true;
      return mayBeMean && weigh(figures, tallies, MEAN, isBare) >= needed + DIGITS.mean;
    });
  }
}
