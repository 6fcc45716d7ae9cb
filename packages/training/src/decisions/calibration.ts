import type { Calibration } from "@modelbuilder/contracts";
import { logScore } from "@modelbuilder/scoring";
import { addAt, sum } from "../metrics/confusion.ts";
import type { Scores } from "../scores.ts";

/** A learner whose probabilities are sound is best served by none, and a tree that says 0 or 1 by the most. */
const SMOOTHINGS = [0, 0.001, 0.03];
/** Rows for all classes together. A common class is thinned to its part of them, and its rows weigh more. */
const MOST_ROWS = 10_000;
const MOST_SCORES = 60_000;
const LEAST_ROWS_OF_CLASS = 30;
/** Classes that are less likely than this are left out of the second derivatives, which only guide the steps. */
const NEGLIGIBLE = 0.002;
/** A calibration keeps the order of the scores, even where they say nothing. */
const LEAST_SLOPE = 1e-3;
/** Draws the intercepts towards 0 just enough to give the equations one solution. */
const RIDGE = 1e-3;
const MOST_STEPS = 50;
const CLOSE_ENOUGH = 1e-6;

interface Example {
  scores: number[];
  label: number;
  weight: number;
  /** The probability that its own class should get. The other classes share the rest. */
  target: number;
}

/** The slope, and then the intercepts. */
type Unknowns = number[];

interface Fit {
  unknowns: Unknowns;
  loss: number;
  gradient: Float64Array;
  hessian: Float64Array[];
}

/** Platt's scaling, for any number of classes. */
export function fitCalibration(rows: Scores): Calibration {
  const isMargin = rows.kind === "margin";
  const raw = examplesOf(rows);
  // More smoothing must gain what one row can by chance, and a thinned row stands for several.
  const leastGain = sum(raw.map(({ weight }) => weight ** 2)) / sum(raw.map(({ weight }) => weight));
  let best = { unknowns: [1, ...rows.scores.map(() => 0)], loss: Number.POSITIVE_INFINITY, smoothing: 0 };
  for (const smoothing of isMargin ? [0] : SMOOTHINGS) {
    const examples = raw.map(({ scores, label, weight, target }) => ({
      scores: scores.map((score) => logScore(score, isMargin, smoothing)),
      label,
      weight,
      target,
    }));
    const fit = minimise(examples, best.unknowns);
    if (fit.loss < best.loss - leastGain) best = { ...fit, smoothing };
    else if (fit.loss > best.loss + leastGain) break;
  }
  const [slope = 1, ...intercepts] = best.unknowns;
  return { slope, intercepts, smoothing: best.smoothing };
}

/** Platt's targets stop short of 1, so that rows which the scores part perfectly do not ask for certainty. */
function examplesOf({ label, weight, scores }: Scores): Example[] {
  const counts = new Float64Array(scores.length);
  for (const index of label) addAt(counts, index, 1);
  const rowsOfClass = Math.min(MOST_ROWS, MOST_SCORES / counts.length) / counts.length;
  const strides = counts.map((count) => Math.ceil(count / Math.max(LEAST_ROWS_OF_CLASS, rowsOfClass)));
  const meanWeight = sum(weight) / label.length;
  const seen = new Float64Array(scores.length);
  const examples: Example[] = [];
  for (const [row, index] of label.entries()) {
    const [stride, count] = [strides[index] as number, counts[index] as number];
    addAt(seen, index, 1);
    if ((seen[index] as number) % stride !== 0) continue;
    examples.push({
      scores: scores.map((column) => column[row] as number),
      label: index,
      weight: (((weight[row] as number) / meanWeight) * count) / Math.floor(count / stride),
      target: (count + 1) / (count + 2),
    });
  }
  return examples;
}

/** Newton's method. A step that does not lower the loss is halved until it does. */
function minimise(examples: Example[], start: Unknowns): Fit {
  let fit = fitAt(examples, start);
  for (let count = 0; count < MOST_STEPS; count++) {
    const step = directionFrom(fit);
    const promised = sum(step.map((length, at) => length * (fit.gradient[at] as number)));
    if (!(promised > CLOSE_ENOUGH * (1 + fit.loss))) break;
    let next = fit;
    for (let share = 1; share > 1e-9 && !(next.loss < fit.loss); share /= 2) {
      const moved = fit.unknowns.map((value, at) => value - share * (step[at] as number));
      next = fitAt(examples, moved.with(0, Math.max(LEAST_SLOPE, moved[0] as number)));
    }
    if (!(next.loss < fit.loss)) break;
    fit = next;
  }
  return fit;
}

/** A slope that is at its least, and would go lower, is held there while the intercepts move. */
function directionFrom({ unknowns, gradient, hessian }: Fit): number[] {
  const free = solve(hessian, gradient);
  if ((unknowns[0] as number) > LEAST_SLOPE || (free[0] as number) <= 0) return free;
  const rest = hessian.slice(1).map((row) => row.slice(1));
  return [0, ...solve(rest, gradient.slice(1))];
}

/** The cross-entropy, with its first and second derivatives. */
function fitAt(examples: Example[], unknowns: Unknowns): Fit {
  const [slope = 1, ...intercepts] = unknowns;
  const count = intercepts.length;
  const gradient = Float64Array.from(unknowns, (value, at) => (at === 0 ? 0 : RIDGE * value));
  const hessian = unknowns.map((_, row) =>
    Float64Array.from(unknowns, (__, column) => (row === column ? RIDGE : 0)),
  );
  const bySlope = hessian[0] as Float64Array;
  const [logits, chances] = [new Float64Array(count), new Float64Array(count)];
  let loss = (RIDGE * sum(intercepts.map((value) => value ** 2))) / 2;
  for (const { scores, label, weight, target } of examples) {
    let greatest = Number.NEGATIVE_INFINITY;
    for (let at = 0; at < count; at++) {
      logits[at] = slope * (scores[at] as number) + (intercepts[at] as number);
      greatest = Math.max(greatest, logits[at] as number);
    }
    let whole = 0;
    let expected = 0;
    for (let at = 0; at < count; at++) {
      chances[at] = Math.exp((logits[at] as number) - greatest);
      whole += chances[at] as number;
      expected += (chances[at] as number) * (scores[at] as number);
    }
    const logWhole = greatest + Math.log(whole);
    for (let at = 0; at < count; at++) {
      const chance = (chances[at] as number) / whole;
      const wanted = at === label ? target : (1 - target) / (count - 1);
      const centred = (scores[at] as number) - expected / whole;
      const byIntercept = hessian[at + 1] as Float64Array;
      loss += weight * wanted * (logWhole - (logits[at] as number));
      addAt(gradient, 0, weight * (chance - wanted) * centred);
      addAt(gradient, at + 1, weight * (chance - wanted));
      addAt(bySlope, 0, weight * chance * centred * centred);
      addAt(bySlope, at + 1, weight * chance * centred);
      addAt(byIntercept, at + 1, weight * chance);
      if (chance < NEGLIGIBLE && count > 2) continue;
      const factor = (weight * chance) / whole;
      for (let other = at; other < count; other++) {
        addAt(byIntercept, other + 1, -factor * (chances[other] as number));
      }
    }
  }
  const mirrored = hessian.map((cells, row) =>
    cells.map((cell, column) => (column < row ? (hessian[column]?.[row] as number) : cell)),
  );
  return { unknowns, loss, gradient, hessian: mirrored };
}

/** Gauss-Jordan elimination. The matrix is positive definite, so no rows need to be swapped. */
function solve(matrix: Float64Array[], right: Float64Array): number[] {
  const rows = matrix.map((cells, row) => Float64Array.of(...cells, right[row] as number));
  for (const [at, pivot] of rows.entries()) {
    for (const cells of rows) {
      if (cells === pivot) continue;
      const factor = (cells[at] as number) / (pivot[at] as number);
      for (let column = at; column < cells.length; column++) {
        addAt(cells, column, -factor * (pivot[column] as number));
      }
    }
  }
  return rows.map((cells, at) => (cells.at(-1) as number) / (cells[at] as number));
}
