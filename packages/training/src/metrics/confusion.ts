import type { Metrics } from "@modelbuilder/contracts";
import type { Scores } from "../scores.ts";

/** For each class, the weight of the rows that have it, of those predicted to, and of those that are both. */
export interface Tally {
  support: Float64Array;
  predicted: Float64Array;
  hits: Float64Array;
}

export interface ClassFigures {
  precision: number;
  recall: number;
  f1: number;
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let index = 0; index < values.length; index++) total += values[index] as number;
  return total;
}

export function weightedMean(values: number[], weights: ArrayLike<number>): number {
  return sum(values.map((value, index) => value * (weights[index] as number))) / sum(weights);
}

/** It takes one kind of array only, which keeps it fast in the loops over rows. */
export function addAt(totals: Float64Array, index: number, amount: number): void {
  totals[index] = (totals[index] as number) + amount;
}

export function emptyTally(classCount: number): Tally {
  const zeros = (): Float64Array => new Float64Array(classCount);
  return { support: zeros(), predicted: zeros(), hits: zeros() };
}

export function addToTally({ support, predicted, hits }: Tally, { label, prediction, weight }: Scores): void {
  for (let row = 0; row < label.length; row++) {
    const amount = weight[row] as number;
    addAt(support, label[row] as number, amount);
    addAt(predicted, prediction[row] as number, amount);
    if (label[row] === prediction[row]) addAt(hits, label[row] as number, amount);
  }
}

/** What has nothing to be divided by counts as 0, as in Spark. */
export function perClass({ support, predicted, hits }: Tally): ClassFigures[] {
  const share = (part: number, whole: number): number => (whole === 0 ? 0 : part / whole);
  return [...hits].map((hit, index) => {
    const [actual, said] = [support[index] as number, predicted[index] as number];
    return { precision: share(hit, said), recall: share(hit, actual), f1: share(2 * hit, said + actual) };
  });
}

/** Precision and recall are the positive class's where there is one, and otherwise weighted as f1 is. */
export function tallyMetrics(tally: Tally, positive: number | null): Metrics {
  const { support, hits } = tally;
  const figures = perClass(tally);
  const mean = (name: keyof ClassFigures, weights: Float64Array): number =>
    weightedMean(
      figures.map((figure) => figure[name]),
      weights,
    );
  const own = positive === null ? undefined : figures[positive];
  return {
    accuracy: sum(hits) / sum(support),
    f1: mean("f1", support),
    precision: own?.precision ?? mean("precision", support),
    recall: own?.recall ?? mean("recall", support),
    ...(own && { f1_positive: own.f1 }),
    balanced_accuracy: mean("recall", support.map(Math.sign)),
  };
}
