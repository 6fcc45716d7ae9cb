import type { FeatureVector } from "./scorer.ts";

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function argmax(values: readonly number[]): number {
  let best = 0;
  for (let index = 1; index < values.length; index++) {
    if ((values[index] as number) > (values[best] as number)) best = index;
  }
  return best;
}

/** Shares that add up to 1, equal where all are 0. */
export function normalise(values: readonly number[]): number[] {
  const total = sum(values);
  return values.map((value) => (total === 0 ? 1 / values.length : value / total));
}

export function softmax(scores: readonly number[]): number[] {
  const greatest = scores[argmax(scores)] as number;
  return normalise(scores.map((score) => Math.exp(score - greatest)));
}

/** The probabilities of two classes, from the log-odds of the second. */
export function fromLogOdds(logOdds: number): number[] {
  const second = 1 / (1 + Math.exp(-logOdds));
  return [1 - second, second];
}

/** Multiplies by a matrix and adds the intercepts. Zeros are skipped, as most of a one-hot row is zeros. */
export function affine(rows: number[][], intercepts: number[]): (features: FeatureVector) => number[] {
  const outputs = rows.length;
  const width = rows[0]?.length ?? 0;
  const weights = new Float64Array(width * outputs);
  for (const [output, row] of rows.entries()) {
    for (const [slot, weight] of row.entries()) weights[slot * outputs + output] = weight;
  }
  return (features) => {
    const sums = new Array<number>(outputs).fill(0);
    for (let slot = 0; slot < width; slot++) {
      const value = features[slot] as number;
      if (value === 0) continue;
      for (let output = 0; output < outputs; output++) {
        sums[output] = (sums[output] as number) + value * (weights[slot * outputs + output] as number);
      }
    }
    return sums.map((total, output) => total + (intercepts[output] as number));
  };
}
