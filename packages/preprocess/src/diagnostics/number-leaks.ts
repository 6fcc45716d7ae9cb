import { type Lots, lotsOf } from "./lots.ts";
import { targetOf } from "./quick-model/inputs.ts";
import { dot, standardized } from "./quick-model/linear.ts";
import { score } from "./quick-model/score.ts";
import { indices, isMissing, mean, type SampleColumn, thin } from "./sample.ts";

/** The share of a label's variance, or that of its ranks, from which one column gives it away. */
const GIVEAWAY = 0.995;
const FEWEST_ROWS = 20;
const LEAST_PRESENT = 0.5;
/** Nearly every column is cleared by this many rows. */
const GLANCE = { rows: 100, giveaway: 0.8 };

/** Equal values share the mean of their ranks. */
function ranks(values: number[]): Float64Array {
  const sorted = new Float64Array(values).sort();
  const found = new Map<number, number>();
  for (let first = 0, last = 0; first < sorted.length; first = ++last) {
    while (sorted[last + 1] === sorted[first]) last++;
    found.set(sorted[first] as number, (first + last) / 2);
  }
  return Float64Array.from(values, (value) => found.get(value) as number);
}

/** The square of Spearman's correlation, which is 1 for the label in any other units, or for its logarithm. */
function byOrder({ values }: SampleColumn, labels: number[]): number {
  const rows = indices(labels.length).filter((row) => !isMissing(values[row]));
  if (rows.length < Math.max(FEWEST_ROWS, LEAST_PRESENT * labels.length)) return 0;
  const over = (some: number[]): number => {
    const ranked = (all: unknown[]): Float64Array => standardized(ranks(some.map((row) => Number(all[row]))));
    return dot(ranked(values), ranked(labels)) ** 2;
  };
  return over(thin(rows, GLANCE.rows)) < GLANCE.giveaway ? 0 : over(rows);
}

/** R² where each row gets the mean label of its category, from the rows outside its own lot. */
function byValue({ values }: SampleColumn, labels: number[], lots: Lots | undefined): number {
  const target = targetOf(labels, 0);
  const categories = lotsOf(values);
  const own = lotsOf(
    Float64Array.from(categories.of, (category, row) => category * labels.length + (lots?.of[row] ?? row)),
  );
  const sumsBy = ({ of, sizes }: Lots): Float64Array => {
    const sums = new Float64Array(sizes.length);
    for (const [row, lot] of of.entries()) (sums[lot] as number) += target.value[row] as number;
    return sums;
  };
  const [sums, ownSums, average] = [sumsBy(categories), sumsBy(own), mean(target.value)];
  const predictions = target.value.map((_, row) => {
    const [category, lot] = [categories.of[row] as number, own.of[row] as number];
    const others = (categories.sizes[category] as number) - (own.sizes[lot] as number);
    return others > 0 ? ((sums[category] as number) - (ownSums[lot] as number)) / others : average;
  });
  return score(target, predictions);
}

/** How well one column tells a label that is a number, if it gives it away. */
export function numberGiveaway(
  column: SampleColumn,
  labels: number[],
  lots: Lots | undefined,
): string | null {
  if (labels.length < FEWEST_ROWS || column.words) return null;
  if (column.kind === "number") {
    const share = byOrder(column, labels);
    return share >= GIVEAWAY ? `rank correlation ${Math.sqrt(share).toFixed(3)}` : null;
  }
  const share = byValue(column, labels, lots);
  return share >= GIVEAWAY ? `R² ${share.toFixed(3)}` : null;
}
