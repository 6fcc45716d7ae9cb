import { mean } from "../sample.ts";
import type { Target } from "./inputs.ts";

/** For each row and output, what a model that did not learn from the row predicts. NaN for a row that was not scored. */
export type Predictions = Float64Array;

/** The chance that a positive row has a higher score than a negative one. A tie counts half. */
export function auc(positive: number[], negative: number[]): number {
  const sorted = new Float64Array(negative).sort();
  let [below, notAbove, sum] = [0, 0, 0];
  for (const score of new Float64Array(positive).sort()) {
    while (below < sorted.length && (sorted[below] as number) < score) below++;
    while (notAbove < sorted.length && (sorted[notAbove] as number) <= score) notAbove++;
    sum += (below + notAbove) / 2;
  }
  return sum / positive.length / negative.length;
}

/** A class with fewer rows would add more noise than knowledge to the mean. */
const FEWEST_IN_CLASS = 5;

export function scoredRows({ outputs, value }: Target, ...all: Predictions[]): number[] {
  const rows: number[] = [];
  for (let row = 0; row < value.length; row++) {
    if (all.every((predictions) => !Number.isNaN(predictions[row * outputs]))) rows.push(row);
  }
  return rows;
}

export function squaredError(
  { outputs, output, value }: Target,
  predictions: Predictions,
  row: number,
): number {
  let sum = 0;
  for (let at = 0; at < outputs; at++) {
    sum +=
      ((predictions[row * outputs + at] as number) - (at === output[row] ? (value[row] as number) : 0)) ** 2;
  }
  return sum;
}

/** R² for a number, and for classes the mean AUC of each against the rest. NaN where the rows cannot tell. */
export function score(
  target: Target,
  predictions: Predictions,
  rows = scoredRows(target, predictions),
): number {
  const { outputs, output, value } = target;
  if (outputs === 1) {
    const average = mean(rows.map((row) => value[row] as number));
    const variance = mean(rows.map((row) => ((value[row] as number) - average) ** 2));
    return variance > 0
      ? 1 - mean(rows.map((row) => squaredError(target, predictions, row))) / variance
      : Number.NaN;
  }
  const areas: number[] = [];
  for (let wanted = outputs === 2 ? 1 : 0; wanted < outputs; wanted++) {
    const [positive, negative]: [number[], number[]] = [[], []];
    for (const row of rows)
      (output[row] === wanted ? positive : negative).push(predictions[row * outputs + wanted] as number);
    if (Math.min(positive.length, negative.length) >= FEWEST_IN_CLASS) areas.push(auc(positive, negative));
  }
  return mean(areas);
}

export const metricName = ({ outputs }: Target): string => (outputs === 1 ? "R²" : "AUC");
