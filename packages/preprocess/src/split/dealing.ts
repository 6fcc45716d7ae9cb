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

/** A number is stratified by this many ranges, each with as many rows as the others. */
export function bandCount(rows: number): number {
  return Math.max(1, Math.min(MOST_BANDS, Math.floor(rows / ROWS_IN_BAND)));
}

/** Adds `learns` to a relation with `fold`, where every fold learns from all that it does not score. */
export function learningFromOthers(from: string, way: Way): string {
  return `(SELECT *, ${allFolds(way)} - if(fold < 0, 0, 1 << greatest(fold, 0)) AS learns FROM ${from})`;
}

export const GIVEN_FOLD = "is_given::INTEGER - 1";
