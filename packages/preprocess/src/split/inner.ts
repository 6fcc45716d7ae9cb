import type { Splitting } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { evenShares, findCuts, SIDES } from "./by-time.ts";
import { rangeSql } from "./dealing.ts";

const INNER_FOLDS = 5;

/** Folds inside a training part, for a statistic of the label that a row must not take from itself. */
export interface InnerFolds {
  /** SQL for a row's fold. */
  sql: string;
  count: number;
  learnsFrom(fold: number, other: number): boolean;
}

export async function innerFolds(
  from: string,
  { grouped, timed }: Splitting,
  ctx: TaskContext,
): Promise<InnerFolds> {
  if (!timed)
    return { sql: `(lot % ${INNER_FOLDS})`, count: INNER_FOLDS, learnsFrom: (fold, other) => fold !== other };
  const { cuts } = await findCuts(from, evenShares(INNER_FOLDS), ctx);
  const sides = grouped ? SIDES : 1;
  const block = (fold: number): number => Math.floor(fold / sides);
  return {
    sql: `(${rangeSql("time", cuts)} * ${sides} + lot % ${sides})`,
    count: (cuts.length + 1) * sides,
    learnsFrom: (fold, other) => block(other) < block(fold) && (!grouped || fold % sides !== other % sides),
  };
}
