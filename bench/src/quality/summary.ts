import { mean } from "../measure.ts";
import { errorRatio } from "./errors.ts";
import type { Saved, Side } from "./results.ts";
import type { Split } from "./split.ts";

/** One side on one split. */
export interface Run extends Omit<Saved, keyof Side | "predictions"> {
  side: Side;
  split: Split;
  error: number;
  isReused: boolean;
}

export const titleOf = ({ name, budget }: Side): string => `${name} ${budget} s`;

export const geometricMean = (values: number[]): number => Math.exp(mean(values.map(Math.log)));

/** Each run's error over the reference's on the same split. A split that the reference lacks is left out. */
export function ratios(runs: Run[], reference: Run[]): number[] {
  return runs.flatMap(({ split, error }) => {
    const theirs = reference.find((run) => run.split === split);
    return theirs ? [errorRatio(split.work.task, error, theirs.error)] : [];
  });
}

export function byTable(runs: Run[]): Map<string, Run[]> {
  const tables = new Map<string, Run[]>();
  for (const run of runs) tables.set(run.split.table, [...(tables.get(run.split.table) ?? []), run]);
  return tables;
}
