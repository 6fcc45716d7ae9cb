import type { Lots } from "../lots.ts";
import { outputValues, type Target } from "../quick-model/inputs.ts";
import { indices } from "../sample.ts";

/** How much more alike the rows of one lot are than those of neighbouring lots. */
export interface Likeness {
  /** The share of the variance that lies between lots. */
  share: number;
  /** In standard errors. */
  certainty: number;
}

/** One sharp step, as where a label is cut from a number, must not pass for many lots that differ. */
const LARGEST_CONTRAST = 9;
const MOST_CLASSES = 4;

/**
 * An analysis of variance in which each lot is held against the mean of its two neighbours in `order`. A smooth
 * effect of a measurement then counts for nothing, and only what is peculiar to each value is left.
 */
export function likeness(values: Float64Array, { of, sizes }: Lots, order = indices(sizes.length)): Likeness {
  const means = new Float64Array(sizes.length);
  for (let row = 0; row < of.length; row++) {
    const lot = of[row] as number;
    (means[lot] as number) += (values[row] as number) / (sizes[lot] as number);
  }
  const freedom = of.length - sizes.length;
  let within = 1e-12;
  for (let row = 0; row < of.length; row++) {
    within += ((values[row] as number) - (means[of[row] as number] as number)) ** 2 / freedom;
  }
  const contrasts = order.length - 2;
  let [between, capped] = [0, 0];
  for (let at = 0; at < contrasts; at++) {
    const [before, lot, after] = [order[at] as number, order[at + 1] as number, order[at + 2] as number];
    const bend = (means[before] as number) - 2 * (means[lot] as number) + (means[after] as number);
    const ratio =
      bend ** 2 /
      (1 / (sizes[before] as number) + 4 / (sizes[lot] as number) + 1 / (sizes[after] as number)) /
      within;
    between += ratio / contrasts;
    capped += Math.min(LARGEST_CONTRAST, ratio) / contrasts;
  }
  const excess = Math.max(0, between - 1);
  return {
    share: excess / (excess + of.length / sizes.length) || 0,
    // Neighbouring contrasts overlap, which about doubles the variance of their mean.
    certainty: (capped - 1) / Math.sqrt(4 / contrasts + 2 / freedom) || 0,
  };
}

/** The likeness of the labels, or of the class in which it is clearest. */
export function labelLikeness(target: Target, lots: Lots, order?: number[]): Likeness {
  const outputs = target.outputs <= 2 ? [0] : [...new Set(target.output)].slice(0, MOST_CLASSES);
  return outputs
    .map((output) => likeness(outputValues(target, output), lots, order))
    .reduce((a, b) => (b.certainty > a.certainty ? b : a));
}
