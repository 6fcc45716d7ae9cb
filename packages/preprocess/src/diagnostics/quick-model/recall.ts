import type { Lots } from "../lots.ts";
import { indices, mean } from "../sample.ts";
import { type Input, MISSING, outputValues, type Target } from "./inputs.ts";
import { dot, RIDGE, standardized } from "./linear.ts";
import { permutation, seeded } from "./random.ts";
import type { Predictions } from "./score.ts";

/** Gives each row the sum of the values of its neighbours, without its own. */
export type Neighbours = (values: Float64Array) => Float64Array;

const FOLDS = 5;
const MOST_TERMS = 20;
const MOST_STEPS = 8;
/** A column joins the blend if its slope is this many standard errors from none. */
const LEAST_CERTAINTY = 2;

const sum = (values: Float64Array): number => values.reduce((total, value) => total + value, 0);

function centred(values: Float64Array): Float64Array {
  const average = mean(values);
  return values.map((value) => value - average);
}

export function sharingLot({ of, sizes }: Lots): Neighbours {
  return (values) => {
    const sums = new Float64Array(sizes.length);
    for (const [row, lot] of of.entries()) (sums[lot] as number) += values[row] as number;
    return values.map((value, row) => (sums[of[row] as number] as number) - value);
  };
}

/** For each reach, the rows that are at most that many places earlier or later. */
export function closeIn(times: number[], reaches: number[]): Neighbours[] {
  // Rows of one time are shuffled, since no model sees their order in the table.
  const order = [...permutation(times.length, seeded(6))].sort(
    (a, b) => (times[a] as number) - (times[b] as number),
  );
  return reaches.map((reach) => (values) => {
    const [running, sums] = [new Float64Array(order.length + 1), new Float64Array(order.length)];
    for (const [at, row] of order.entries())
      running[at + 1] = (running[at] as number) + (values[row] as number);
    for (const [at, row] of order.entries()) {
      const [from, to] = [Math.max(0, at - reach), Math.min(order.length, at + reach + 1)];
      sums[row] = (running[to] as number) - (running[from] as number) - (values[row] as number);
    }
    return sums;
  });
}

/** By how many standard errors the values of neighbours agree more than those of any two rows. */
export function agreement(values: Float64Array, neighbours: Neighbours): number {
  const own = centred(values);
  const squares = own.map((value) => value ** 2);
  return dot(own, neighbours(own)) / Math.sqrt(2 * dot(squares, neighbours(squares))) || 0;
}

/** A stepwise linear fit, out of fold. No lot is both learnt from and predicted. */
function blend(labels: Float64Array, terms: Float64Array[], { of }: Lots): Float64Array {
  const fitted = new Float64Array(labels.length);
  const scaled = terms.map(standardized);
  for (let fold = 0; fold < FOLDS; fold++) {
    const learn = indices(labels.length).filter((row) => (of[row] as number) % FOLDS !== fold);
    const learnt = (a: Float64Array, b: Float64Array): number => {
      let total = 0;
      for (const row of learn) total += (a[row] as number) * (b[row] as number);
      return total;
    };
    const errors = centred(labels);
    const open = scaled.map((term) => term.slice());
    for (let step = 0; step < MOST_STEPS; step++) {
      const gains = open.map((term) => learnt(term, errors) ** 2 / (learnt(term, term) + RIDGE));
      const gain = Math.max(...gains);
      if (!(gain > (LEAST_CERTAINTY ** 2 * learnt(errors, errors)) / learn.length)) break;
      const [best] = open.splice(gains.indexOf(gain), 1) as [Float64Array];
      const squares = learnt(best, best) + RIDGE;
      for (const values of [errors, ...open]) {
        const slope = learnt(best, values) / squares;
        for (let row = 0; row < values.length; row++)
          (values[row] as number) -= slope * (best[row] as number);
      }
    }
    for (const [row, lot] of of.entries()) {
      if (lot % FOLDS === fold) fitted[row] = (labels[row] as number) - (errors[row] as number);
    }
  }
  // Labels lie between 0 and 1. A far-out value of a column must not make one row's error outweigh all others.
  return fitted.map((value) => Math.min(2, Math.max(-1, value)));
}

export interface Recall {
  /** The predictions of a model that has not seen a row's neighbours, and of the same model once it has. */
  without: Predictions;
  recalled: Predictions;
  /** The agreement of the errors of neighbours. */
  certainty: number;
}

/**
 * What a model gains by remembering its errors on a row's neighbours, as target encoding and boosting do. The two
 * sets of predictions differ in nothing else, so a weak leak shows that the noise between two forests would hide.
 * It serves two classes or a number, and takes the neighbours whose errors agree most.
 */
export function recall(
  target: Target,
  honest: { predictions: Predictions; inputs: Input[]; lots: Lots },
  candidates: Neighbours[],
): Recall {
  const { outputs } = target;
  const labels = outputValues(target, 0);
  const numbers = honest.inputs
    .filter(({ categories, values }) => categories === 0 && !values.includes(MISSING))
    .slice(0, MOST_TERMS)
    .map(({ values }) => values);
  // Neighbours share the forest's own errors too. Blending it with straight lines takes most of those out.
  const forest = labels.map((_, row) => honest.predictions[row * outputs] as number);
  const bears = dot(centred(forest), labels) > 0;
  const fitted = blend(labels, bears ? [forest, ...numbers] : numbers, honest.lots);
  const errors = centred(labels.map((label, row) => label - (fitted[row] as number)));
  const { neighbours, certainty } = candidates
    .map((each) => ({ neighbours: each, certainty: agreement(errors, each) }))
    .reduce((a, b) => (b.certainty > a.certainty ? b : a));

  const [sums, counts] = [neighbours(errors), neighbours(errors.map(() => 1))];
  const correlation = dot(errors, sums) / sum(counts) / (dot(errors, errors) / errors.length);
  // The best linear guess of what neighbours share: their mean error, shrunk as far as it is noise.
  const share = Math.min(0.99, Math.max(0, correlation || 0));
  const recalled = fitted.map(
    (value, row) => value + (share * (sums[row] as number)) / (1 - share + share * (counts[row] as number)),
  );
  const spread = (first: Float64Array): Predictions =>
    outputs === 1 ? first : Float64Array.from([...first].flatMap((value) => [value, 1 - value]));
  return { without: spread(fitted), recalled: spread(recalled), certainty };
}
