import type { BuildRequest } from "@modelbuilder/contracts";
import type { Target } from "../target/index.ts";
import { allFolds, type Way } from "./way.ts";

/** Rows to split, and what is known of them. */
export interface Dealing {
  request: BuildRequest;
  target: Target;
  /** A relation of the rows that have a label: ROW, `label`, `is_given`, and the columns of `keysSql`. */
  from: string;
  way: Way;
  /** Rows of each class. A number has one count, of all rows. */
  counts: number[];
}

/** SQL that ranks rows or groups at random, the same on every machine. */
export const drawSql = (id: string, seed: number): string =>
  `(hash(${id} + ${seed}::BIGINT * ${2 ** 32}) >> 1)::BIGINT`;

const MOST_BANDS = 10;
const ROWS_IN_BAND = 50;

/** A number is stratified by this many ranges of about equal size. */
export function bandCount(rows: number): number {
  return Math.max(1, Math.min(MOST_BANDS, Math.floor(rows / ROWS_IN_BAND)));
}

/** SQL for `learns` from `fold`, where every fold learns from all that it does not score. */
export function learnsSql(way: Way): string {
  return `${allFolds(way)} - (1 << (fold + 1) >> 1)`;
}

export const GIVEN_FOLD = "is_given::INTEGER - 1";

/** SQL for how many of the ascending cuts a value has reached. */
export function rangeSql(value: string, cuts: number[]): string {
  return `(${["0", ...cuts.map((cut) => `(${value} >= '${cut}'::DOUBLE)::INTEGER`)].join(" + ")})`;
}
