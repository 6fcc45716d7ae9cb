import { mean } from "../measure.ts";
import type { Predictions } from "./results.ts";
import type { Task } from "./tables.ts";

export const ERROR_NAMES: Record<Task, string> = {
  binary: "1 - AUC",
  multiclass: "log loss",
  regression: "RMSE",
};

/** Keeps the log loss finite where a side is sure and wrong. */
const LEAST_PROBABILITY = 1e-15;
const SUM_TOLERANCE = 1e-3;
/** Added to both errors, so that a table that is all but solved cannot swamp a mean of ratios. */
const CUSHION = 0.01;

/** The share of pairs of a positive and a negative row that are in the right order. A tie counts half. */
function auc(scores: number[], isPositive: boolean[]): number {
  const counts = new Map<number, { positives: number; negatives: number }>();
  for (const [row, score] of scores.entries()) {
    const count = counts.get(score) ?? { positives: 0, negatives: 0 };
    count[isPositive[row] ? "positives" : "negatives"]++;
    counts.set(score, count);
  }
  let [ordered, negativesBelow] = [0, 0];
  for (const [, { positives, negatives }] of [...counts].sort(([a], [b]) => a - b)) {
    ordered += positives * (negativesBelow + negatives / 2);
    negativesBelow += negatives;
  }
  return ordered / (negativesBelow * (scores.length - negativesBelow));
}

function check(task: Task, truth: string[], { classes, rows }: Predictions): void {
  if (rows.length !== truth.length) throw new Error(`${rows.length} of ${truth.length} rows were predicted.`);
  const width = task === "regression" ? 1 : classes.length;
  if (!rows.every((row) => row?.length === width && row.every(Number.isFinite))) {
    throw new Error("A prediction is missing or is not a finite number.");
  }
  if (task === "regression") return;
  const unknown = truth.find((label) => !classes.includes(label));
  if (unknown !== undefined) throw new Error(`The class "${unknown}" has no probability.`);
  if (rows.some((row) => Math.abs(mean(row) * width - 1) > SUM_TOLERANCE)) {
    throw new Error("A row's probabilities do not add up to 1.");
  }
}

/** Written apart from the service's own metrics, since it judges the service. */
export function errorOf(task: Task, truth: string[], predictions: Predictions): number {
  check(task, truth, predictions);
  const { classes, rows } = predictions;
  const value = (row: number, column: number): number => rows[row]?.[column] as number;
  if (task === "regression") {
    return Math.sqrt(mean(truth.map((label, row) => (Number(label) - value(row, 0)) ** 2)));
  }
  if (task === "binary") {
    const scores = truth.map((_, row) => value(row, 1));
    return (
      1 -
      auc(
        scores,
        truth.map((label) => label === classes[1]),
      )
    );
  }
  const given = truth.map((label, row) => value(row, classes.indexOf(label)));
  return mean(given.map((probability) => -Math.log(Math.max(probability, LEAST_PROBABILITY))));
}

/** RMSE gets no cushion: it is in the label's units, so a fixed amount would weigh differently on each table. */
export function errorRatio(task: Task, error: number, reference: number): number {
  const cushion = task === "regression" ? 0 : CUSHION;
  return (error + cushion) / (reference + cushion);
}
