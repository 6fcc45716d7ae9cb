import type { Interval } from "@modelbuilder/contracts";
import { interpolate } from "@modelbuilder/scoring";
import { addAt, sum } from "../metrics/confusion.ts";
import { byLots, countUpTo, quantileEdges } from "../partitions.ts";
import { filterRows, type Scores } from "../scores.ts";

const COVERAGE = 0.9;
/** With fewer rows not even the largest residual bounds 90% of new ones. */
const LEAST_ROWS = 9;
/** With fewer, a twentieth of the rows is too few to give each side a reach of its own. */
const LEAST_ROWS_FOR_TWO_SIDES = 60;
const MOST_ROWS = 20_000;
const MOST_BINS = 12;
const PARTS = 5;
/** The scale of each bin is drawn towards that of all rows, as if it had this many more of them. */
const PRIOR_ROWS = 2;

/**
 * A split conformal interval. Residuals are divided by a scale that follows the prediction, and their quantiles
 * then say how many scales the interval reaches down and up. Null for too few rows.
 */
export function fitInterval(held: Scores, nonNegative: boolean): Interval | null {
  const step = Math.ceil(held.label.length / MOST_ROWS);
  const rows = filterRows(
    held,
    (row) => row % step === 0 && held.weight[row] !== 0 && Number.isFinite(held.prediction[row]),
  );
  const { label, prediction, weight } = rows;
  if (label.length < LEAST_ROWS) return null;
  const residuals = label.map((actual, row) => actual - (prediction[row] as number));
  const { at, scalesOf } = scaleModel(rows, residuals);

  // A row is divided by a scale that it had no part in, as a new row will be. One scale for all cancels out.
  const partOf = byLots(PARTS);
  const without = Array.from({ length: PARTS }, (_, part) =>
    scalesOf((row) => at.length === 1 || partOf(rows, row) !== part),
  );
  const scaled = residuals.map(
    (residual, row) =>
      residual / interpolate(at, without[partOf(rows, row)] as number[], prediction[row] as number),
  );
  const [down = 0, up = down] =
    label.length < LEAST_ROWS_FOR_TWO_SIDES
      ? quantiles(scaled.map(Math.abs), weight, [COVERAGE])
      : quantiles(scaled, weight, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2]).map((value, side) =>
          Math.max(0, side === 0 ? -value : value),
        );
  const scales = scalesOf(() => true);
  const [below, above] = [scales.map((scale) => scale * down), scales.map((scale) => scale * up)];
  return [...below, ...above].every(Number.isFinite) ? { at, below, above, non_negative: nonNegative } : null;
}

/** The mean size of the residuals in bins of the prediction, placed at each bin's mean prediction. */
function scaleModel(
  { prediction, weight }: Scores,
  residuals: Float64Array,
): { at: number[]; scalesOf: (keeps: (row: number) => boolean) => number[] } {
  const count = Math.min(MOST_BINS, Math.max(1, Math.floor(Math.sqrt(prediction.length) / 3)));
  const edges = quantileEdges(prediction, count);
  const bins = prediction.map((value) => countUpTo(edges, value));
  const totals = (values: (row: number) => number): number[] => {
    const sums = new Float64Array(edges.length + 1);
    for (let row = 0; row < bins.length; row++) {
      addAt(sums, bins[row] as number, (weight[row] as number) * values(row));
    }
    return [...sums];
  };
  const weights = totals(() => 1);
  const centres = totals((row) => prediction[row] as number).map(
    (total, bin) => total / (weights[bin] as number),
  );
  const overall = sum(totals((row) => Math.abs(residuals[row] as number))) / sum(weights) || 1;
  const prior = (PRIOR_ROWS * sum(weights)) / bins.length;
  // The highest predictions of a skewed label lie far beyond their bin's mean, and err by that much more.
  const [before, last] = [centres.at(-2), centres.at(-1) as number];
  const highest = prediction.reduce((most, value) => Math.max(most, value));
  const onwards = before !== undefined && last > before ? (highest - last) / (last - before) : 0;
  const goesOn = onwards > 1e-6;

  const scalesOf = (keeps: (row: number) => boolean): number[] => {
    const kept = totals((row) => Number(keeps(row)));
    const scales = totals((row) => (keeps(row) ? Math.abs(residuals[row] as number) : 0)).map(
      (total, bin) => (total + prior * overall) / ((kept[bin] as number) + prior),
    );
    if (!goesOn) return scales;
    const top = scales.at(-1) as number;
    return [...scales, top + onwards * Math.max(0, top - (scales.at(-2) as number))];
  };
  return { at: goesOn ? [...centres, highest] : centres, scalesOf };
}

/** A new row is as likely to fall in any of the n + 1 gaps among n rows, so the k-th stands at k / (n + 1). */
function quantiles(values: Float64Array, weights: Float64Array, levels: number[]): number[] {
  const sorted = values.slice().sort();
  const shares = new Float64Array(values.length);
  for (let row = 0; row < values.length; row++) {
    addAt(shares, countUpTo(sorted, values[row] as number) - 1, weights[row] as number);
  }
  const one = sum(weights) / values.length;
  let passed = 0;
  const places = shares.map((weight) => {
    passed += weight;
    return passed / (one * (values.length + 1));
  });
  return levels.map((level) => interpolate([...places], [...sorted], level));
}
