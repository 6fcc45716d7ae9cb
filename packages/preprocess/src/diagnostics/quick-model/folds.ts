import type { Lots } from "../lots.ts";
import { indices, quantile } from "../sample.ts";
import type { Fold } from "./forest.ts";
import { permutation, type Random } from "./random.ts";

const FOLDS = 3;
/** The shares of the rows, by time, after which a fold stops learning and starts to be scored. */
const TIME_CUTS = [0.4, 0.6, 0.8];

function foldOf(count: number, learns: (row: number) => boolean, isHeld: (row: number) => boolean): Fold {
  const [learn, held] = [new Int32Array(count), new Int32Array(count)];
  let [learnt, kept] = [0, 0];
  for (let row = 0; row < count; row++) {
    if (learns(row)) learn[learnt++] = row;
    else if (isHeld(row)) held[kept++] = row;
  }
  return { learn: learn.subarray(0, learnt), held: held.subarray(0, kept) };
}

/**
 * Gives a function that deals the sample into three folds, afresh at each call. A lot is never on both sides, and
 * with times a fold learns from earlier rows than it scores.
 */
export function dealer(
  labels: number[],
  lots: Lots,
  times: Float64Array | null,
  random: Random,
): () => Fold[] {
  const count = labels.length;
  const means = new Float64Array(lots.sizes.length);
  lots.of.forEach((lot, row) => {
    (means[lot] as number) += (labels[row] as number) / (lots.sizes[lot] as number);
  });
  const ranked = Array.from(permutation(means.length, random)).sort(
    (a, b) => (means[a] as number) - (means[b] as number),
  );
  const sorted = times?.toSorted();
  const cuts = sorted ? [...TIME_CUTS.map((share) => quantile(sorted, share)), Number.POSITIVE_INFINITY] : [];
  const areTogether = lots.sizes.length < count;

  return () => {
    // Lots of like labels go to different folds, or what a fold lacks would show in the others' predictions.
    const dealt = new Int8Array(ranked.length);
    const shift = Math.floor(random() * FOLDS);
    for (let start = -shift; start < ranked.length; start += FOLDS) {
      const first = Math.floor(random() * FOLDS);
      const step = random() < 0.5 ? 1 : FOLDS - 1;
      for (let at = Math.max(0, start); at < Math.min(ranked.length, start + FOLDS); at++) {
        dealt[ranked[at] as number] = (first + at * step) % FOLDS;
      }
    }
    return indices(FOLDS).map((fold) => {
      const isIn = (row: number): boolean => dealt[lots.of[row] as number] === fold;
      if (!times) return foldOf(count, (row) => !isIn(row), isIn);
      const [start, end] = [cuts[fold] as number, cuts[fold + 1] as number];
      const time = (row: number): number => times[row] as number;
      return foldOf(
        count,
        (row) => time(row) < start && !(areTogether && isIn(row)),
        (row) => time(row) >= start && time(row) < end && (!areTogether || isIn(row)),
      );
    });
  };
}
