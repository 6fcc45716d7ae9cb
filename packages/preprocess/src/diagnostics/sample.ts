import type { BuildRequest, Scalar } from "@modelbuilder/contracts";

export type SampleValue = number | string | null;

/** Some rows of one column, as a number or as a category. */
export interface SampleColumn {
  name: string;
  /** What the values are of the column, where they are not the column itself: "its month". */
  aspect?: string;
  kind: "number" | "category";
  /** Set where the numbers are seconds since 1970. */
  time?: "date" | "timestamp";
  /** Of a free text, the words that are features. */
  words?: Set<string>;
  /** Set where a request cannot name it, as with a vector's element. */
  isDerived?: boolean;
  values: SampleValue[];
}

/** Labelled rows of a build, in the order of their table. */
export interface Sample {
  /** A class's index, or the number itself. */
  labels: number[];
  /** The fold that scores each row, or -1. */
  folds: number[];
  /** The columns that the features come from. */
  used: SampleColumn[];
  /** The table's other columns, such as an excluded id. */
  unused: SampleColumn[];
}

/** Stands for all used columns and the label at once, in which only a row and its copies agree. */
export const COPIES = Symbol("copies");

/** What makes rows belong together: the value of the named column, or being copies. */
export type Key = string | typeof COPIES;

/** How the rows of a large table are drawn so that those of one key stay together. */
export interface Draw {
  key: Key;
  /** For a time: the length of the stretches that are taken whole. */
  stretch?: number;
  /** The share that is kept of each key's rows. */
  thinning?: number;
}

/** A build as the checks see it, whichever way it is preprocessed. */
export interface Subject {
  request: BuildRequest;
  /** A number has no classes. */
  label: { name: string; classes: Scalar[] };
  /** Who chose the rows to score on: the build itself, the user with a table or a script, or nobody. */
  scoring: "own" | "given" | "none";
  /** How many labelled rows there are. */
  rows: number;
  /** All of a small table. Of a large one, single rows, with as many of a rare class as of a common one. */
  sample: Sample;
  draw(how: Draw): Promise<Sample>;
  /** How many rows are scored, and how many of those have a copy among the rows that their model learns from. */
  countCopies(): Promise<{ count: number; scored: number }>;
  /** The few least and the few greatest values of each named column in all rows, ascending. Null names the label. */
  tails(names: (string | null)[]): Promise<number[][]>;
  /** The used columns in rows drawn evenly from the test table, and from the training part. */
  testing: { columns: SampleColumn[]; training: SampleColumn[] } | null;
}

export const isWhole = ({ sample, rows }: Subject): boolean => sample.labels.length >= rows;

export function columnNamed({ used, unused }: Sample, name: string): SampleColumn | undefined {
  return [...used, ...unused].find((column) => column.name === name && !column.aspect);
}

const MOST_CELLS = 300_000;

/** How many rows are worth looking at. The checks run on the worker's event loop, so wide tables get fewer. */
export function sampleRows(columns: number): number {
  return Math.min(5000, Math.max(100, Math.floor(MOST_CELLS / Math.max(1, columns))));
}

/** At most `most` of the items, spread over all of them. The steps vary, so as not to fall in with a cycle. */
export function thin<T>(items: T[], most: number): T[] {
  if (items.length <= most) return items;
  const golden = (Math.sqrt(5) - 1) / 2;
  const edge = (stretch: number): number => Math.floor((stretch * items.length) / most);
  return Array.from({ length: most }, (_, stretch) => {
    const width = edge(stretch + 1) - edge(stretch);
    return items[edge(stretch) + Math.floor(((stretch * golden) % 1) * width)] as T;
  });
}

export function isMissing(value: SampleValue | undefined): boolean {
  return value === null || value === undefined || Number.isNaN(value);
}

/** The values that are numbers, in ascending order. */
export function sortedNumbers(values: SampleValue[]): Float64Array {
  return new Float64Array(values.filter(Number.isFinite) as number[]).sort();
}

export function quantile(sorted: Float64Array, share: number): number {
  return sorted[Math.round(share * (sorted.length - 1))] ?? Number.NaN;
}

export function mean(values: ArrayLike<number>): number {
  let sum = 0;
  for (let at = 0; at < values.length; at++) sum += values[at] as number;
  return sum / values.length;
}

export const indices = (count: number): number[] => Array.from({ length: count }, (_, index) => index);
