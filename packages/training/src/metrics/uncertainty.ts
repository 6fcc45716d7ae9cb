import {
  compareScores,
  lowerIsBetter,
  type MetricName,
  type Splitting,
  type Trained,
} from "@modelbuilder/contracts";
import { byLots, byTimes, type Partition } from "../partitions.ts";
import type { ScoreSource } from "../scores.ts";
import { sum } from "./confusion.ts";
import { influenceOn, type Measured } from "./measure.ts";

/** Enough to know a standard error to within 5%, and few enough to keep with each candidate. */
const BLOCKS = 256;
const MOST_TIME_BLOCKS = 30;
/** Of the normal distribution, for 95%. */
const Z = 1.959964;

type Uncertainty = Pick<Trained, "metric_interval" | "influence">;
type Scored = Pick<Partial<Trained>, "metrics" | "influence">;

export const UNKNOWN: Uncertainty = { metric_interval: null, influence: null };

/** The 95% interval of a measured metric, and what it takes to compare it with another candidate's later. */
export async function uncertaintyOf(
  metric: MetricName,
  measured: Measured,
  source: ScoreSource,
  splitting: Splitting,
): Promise<Uncertainty> {
  const value = measured.metrics[metric];
  if (value === undefined) return UNKNOWN;
  const influence = await influenceOn(metric, measured, source, blocksOf(source, splitting));
  if (influence.length < 2 || !influence.every(Number.isFinite)) return UNKNOWN;
  const rows = sum(measured.gaugesOf(metric).all.map((gauge) => gauge.cases?.(metric) ?? 0));
  const cases = splitting.grouped && influence.length < BLOCKS / 2 ? Math.min(rows, influence.length) : rows;
  return { metric_interval: intervalOf(metric, value, influence, cases), influence };
}

/** A paired comparison at the 95% level: both were scored on the same blocks. Null where either has no score. */
export function isTiedWith(metric: MetricName, best: Scored, other: Scored): boolean | null {
  const [high, low] = [best.metrics?.[metric], other.metrics?.[metric]];
  if (high === undefined || low === undefined) return null;
  if (compareScores(metric, best.metrics ?? null, other.metrics ?? null) >= 0) return true;
  const [first, second] = [best.influence, other.influence];
  if (!first || first.length !== second?.length) return null;
  const gaps = first.map((value, block) => value - (second[block] as number));
  return Math.abs(high - low) <= halfWidth(gaps);
}

/** Rows of one group err together, and so do those of neighbouring times. */
function blocksOf({ sample }: ScoreSource, { grouped, timed }: Splitting): { count: number; of: Partition } {
  if (grouped || !timed) return { count: BLOCKS, of: byLots(BLOCKS) };
  const count = Math.min(MOST_TIME_BLOCKS, Math.ceil(Math.sqrt(sample.time.length)));
  return { count, of: byTimes(sample, count) };
}

function intervalOf(metric: MetricName, value: number, influence: number[], cases: number): number[] {
  // A loss cannot fall below 0 and errs upwards, so its interval is even on the scale of logarithms.
  const aroundLoss = (loss: number): number[] => {
    const factor = loss === 0 ? 1 : Math.exp(Math.min(halfWidth(influence) / loss, 50));
    return [loss / factor, loss * factor];
  };
  if (lowerIsBetter(metric)) return aroundLoss(value);
  if (metric === "r2") {
    return aroundLoss(1 - value)
      .map((loss) => 1 - loss)
      .reverse();
  }
  return aroundShare(value, influence, Math.max(1, cases));
}

/**
 * Wilson's interval, for as many coin tosses as would have this variance. Near a perfect score the rows show
 * next to no variance, so one imagined mistake draws the number of tosses towards that of the cases.
 */
function aroundShare(share: number, influence: number[], cases: number): number[] {
  const tosses = (Math.max(0, share * (1 - share)) + 1 / cases) / (varianceOf(influence) + 1 / cases ** 2);
  const pull = studentQuantile(influence.length - 1) ** 2 / tosses;
  const centre = (share + pull / 2) / (1 + pull);
  const reach = Math.sqrt(pull * Math.max(0, share * (1 - share)) + pull ** 2 / 4) / (1 + pull);
  return [Math.max(0, Math.min(share, centre - reach)), Math.min(1, Math.max(share, centre + reach))];
}

function varianceOf(influence: number[]): number {
  return (sum(influence.map((value) => value ** 2)) * influence.length) / (influence.length - 1);
}

/** Where a few blocks hold most of the variance it is poorly known, which Satterthwaite's freedom allows for. */
function halfWidth(influence: number[]): number {
  const variance = varianceOf(influence);
  if (variance === 0) return 0;
  const count = influence.length;
  const shares = influence.map((value) => ((value ** 2 / variance) * count) / (count - 1));
  const unevenness = Math.max(0, sum(shares.map((share) => share ** 2)) - 1 / count);
  return studentQuantile(Math.min(count - 1, 2 / unevenness)) * Math.sqrt(variance);
}

/** The 97.5% point of Student's t, by the Cornish-Fisher series. */
function studentQuantile(freedom: number): number {
  const terms = [
    Z,
    (Z ** 3 + Z) / 4,
    (5 * Z ** 5 + 16 * Z ** 3 + 3 * Z) / 96,
    (3 * Z ** 7 + 19 * Z ** 5 + 17 * Z ** 3 - 15 * Z) / 384,
    (79 * Z ** 9 + 776 * Z ** 7 + 1482 * Z ** 5 - 1920 * Z ** 3 - 945 * Z) / 92160,
  ];
  return sum(terms.map((term, power) => term / freedom ** power));
}
