import { type Cell, isFilled, type SourceRow } from "./source.ts";
import { dateReader } from "./typing/dates.ts";
import { missingKind } from "./typing/missing.ts";
import { isNumber } from "./typing/numbers.ts";

export const MOST_ROWS_ABOVE = 30;
const JUDGED_ROWS = 60;
const JUDGED_COLUMNS = 300;
const readDate = dateReader("day");

export function commonest(numbers: number[]): number | undefined {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0];
}

/** Whether a cell is a number, a date or a truth value, as a column's name hardly ever is. */
export function looksTyped(cell: string): boolean {
  const value = cell.trim();
  if (/^(?:\d[\d ./:-]*|true|false|\[[\d\s,.e+-]+\])$/i.test(value)) return true;
  return isNumber(value) || readDate(value) !== undefined;
}

export function filledCount({ cells }: SourceRow): number {
  return cells.filter(isFilled).length;
}

/** How many empty columns stand to the left of some rows. */
export function marginOf(rows: SourceRow[]): number {
  return rows.reduce((least, { cells }) => Math.min(least, Math.max(0, cells.findIndex(isFilled))), Infinity);
}

/** Judges rows against the rows further down, which are surely data. */
export class Body {
  readonly margin: number;
  readonly width: number;
  /** How many cells a row usually fills. */
  readonly filled: number;
  readonly typed: number[];
  private readonly rows: SourceRow[];
  private readonly nullValues: string[];

  constructor(rows: SourceRow[], nullValues: string[]) {
    const from = Math.min(Math.floor(rows.length / 2), MOST_ROWS_ABOVE);
    this.rows = rows.slice(from, from + JUDGED_ROWS);
    this.nullValues = nullValues;
    this.margin = marginOf(this.rows);
    this.width = commonest(this.rows.map(({ cells }) => cells.length)) ?? 0;
    this.filled = commonest(this.rows.map(filledCount)) ?? 0;
    this.typed = [];
    for (let column = 0; column < this.width && this.typed.length < JUDGED_COLUMNS; column++) {
      const values = this.rows.map(({ cells }) => cells[column]).filter((cell) => this.isValue(cell));
      if (values.filter(looksTyped).length > values.length / 2) this.typed.push(column);
    }
  }

  private isValue(cell: Cell | undefined): cell is string {
    return isFilled(cell) && !missingKind(cell.trim()) && !this.nullValues.includes(cell);
  }

  /** How many of the typed columns hold a word in this row, and how many a value of their own kind. */
  judge({ cells }: SourceRow): { words: number; values: number } {
    const present = this.typed.map((column) => cells[column]).filter((cell) => this.isValue(cell));
    const values = present.filter(looksTyped).length;
    return { words: present.length - values, values };
  }

  /** How many of a row's words stand in their columns again. Names do not, unless the whole header does. */
  repeats(row: SourceRow): number {
    const others = this.rows.filter(({ cells }) => cells.some((cell, column) => cell !== row.cells[column]));
    const recurs = (cell: Cell, column: number): boolean =>
      isFilled(cell) && !looksTyped(cell) && others.some(({ cells }) => cells[column] === cell);
    return row.cells.slice(0, JUDGED_COLUMNS).filter(recurs).length;
  }
}
