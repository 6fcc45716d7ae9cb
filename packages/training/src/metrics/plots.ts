import type { Explanation, Residuals, ThresholdPoint } from "@modelbuilder/contracts";
import { countUpTo, quantileEdges } from "../partitions.ts";
import type { ScoreSource, Scores } from "../scores.ts";
import { addAt, sum } from "./confusion.ts";
import { Ranking } from "./ranking.ts";

/** A curve keeps a point for each step of this size in the sum of its two rates. */
const CURVE_STEP = 0.01;
const EVEN_THRESHOLDS = Array.from({ length: 101 }, (_, step) => step / 100);
const RECALL_STEPS = 20;
const PROBABILITY_BINS = 10;
const RESIDUAL_BINS = 20;
const MOST_POINTS = 500;

export function curvesOf(rows: Scores, positive: number): Pick<Explanation, "roc_curve" | "pr_curve"> {
  const ranking = Ranking.of(rows, positive);
  const { support, others } = ranking.totals();
  if (support === 0 || others === 0) return { roc_curve: null, pr_curve: null };
  const bySteps = new Map<number, { hits: number; falseAlarms: number }>();
  for (const point of ranking.points()) {
    bySteps.set(Math.ceil((point.hits / support + point.falseAlarms / others) / CURVE_STEP), point);
  }
  const points = [...bySteps.values()];
  const roc = points.map(({ hits, falseAlarms }) => ({ fpr: falseAlarms / others, tpr: hits / support }));
  const pr = points.map(({ hits, falseAlarms }) => ({
    recall: hits / support,
    precision: hits / (hits + falseAlarms),
  }));
  return {
    roc_curve: [{ fpr: 0, tpr: 0 }, ...roc],
    pr_curve: [{ recall: 0, precision: pr[0]?.precision ?? 1 }, ...pr],
  };
}

/** At each hundredth, at the model's own threshold, and at even steps of recall, for a class that seldom gets 0.01. */
export function thresholdsOf(source: ScoreSource, positive: number, own: number | null): ThresholdPoint[] {
  const { label, weight, scores } = source.sample;
  const probability = scores[positive] as Float64Array;
  const ofPositives = probability.filter((_, row) => label[row] === positive);
  const byRecall = [...quantileEdges(ofPositives, RECALL_STEPS)].map((edge) => Number(edge.toPrecision(2)));
  const thresholds = Float64Array.from(new Set([...EVEN_THRESHOLDS, ...byRecall, own ?? 0])).sort();
  const [positives, negatives] = [new Float64Array(thresholds.length), new Float64Array(thresholds.length)];
  for (let row = 0; row < label.length; row++) {
    const bin = Math.max(0, countUpTo(thresholds, probability[row] as number) - 1);
    addAt(label[row] === positive ? positives : negatives, bin, (weight[row] as number) * source.stride);
  }
  return [...thresholds].map((threshold, bin) => {
    const [true_positives, false_positives] = [sum(positives.subarray(bin)), sum(negatives.subarray(bin))];
    const [false_negatives, true_negatives] = [
      sum(positives.subarray(0, bin)),
      sum(negatives.subarray(0, bin)),
    ];
    const precision = true_positives / (true_positives + false_positives) || 0;
    const recall = true_positives / (true_positives + false_negatives) || 0;
    return { threshold, precision, recall, true_positives, false_positives, false_negatives, true_negatives };
  });
}

/** Without a positive class, it is about the class that each row is predicted to have. */
export function reliabilityOf(source: ScoreSource, positive: number | null): Explanation["calibration"] {
  const { label, prediction, weight, scores } = source.sample;
  const bins = Array.from({ length: PROBABILITY_BINS }, () => ({ rows: 0, weight: 0, said: 0, came: 0 }));
  for (let row = 0; row < label.length; row++) {
    const index = positive ?? (prediction[row] as number);
    const probability = (scores[index] as Float64Array)[row] as number;
    const bin = bins[Math.min(PROBABILITY_BINS - 1, Math.floor(probability * PROBABILITY_BINS))];
    const amount = weight[row] as number;
    if (!bin || amount === 0) continue;
    bin.rows += source.stride;
    bin.weight += amount;
    bin.said += amount * probability;
    if (label[row] === index) bin.came += amount;
  }
  return bins
    .filter(({ rows }) => rows > 0)
    .map((bin) => ({ probability: bin.said / bin.weight, rate: bin.came / bin.weight, rows: bin.rows }));
}

export function residualsOf({ sample, stride }: ScoreSource): Residuals | null {
  const { label, prediction, weight } = sample;
  const residuals = label.map((actual, row) => actual - (prediction[row] as number));
  const whole = sum(weight);
  const meanOf = (term: (residual: number) => number): number =>
    residuals.reduce((total, residual, row) => total + (weight[row] as number) * term(residual), 0) / whole;
  const mean = meanOf((residual) => residual);
  const std = Math.sqrt(meanOf((residual) => (residual - mean) ** 2));
  if (!Number.isFinite(std)) return null;
  const count = Math.min(MOST_POINTS, label.length);
  const points = Array.from({ length: count }, (_, at) => {
    const row = Math.floor((at * label.length) / count);
    return { predicted: prediction[row] as number, actual: label[row] as number };
  });
  return { mean, std, histogram: histogramOf(residuals, stride), points };
}

/** Bins of one width from the 1st to the 99th percentile. The outer two reach on to the farthest values. */
function histogramOf(values: Float64Array, stride: number): Residuals["histogram"] {
  const [least, most] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const percentiles = quantileEdges(values, 100);
  const [low, high] = [percentiles[0] ?? least, percentiles.at(-1) ?? most];
  const inner = Float64Array.from(
    { length: high > low ? RESIDUAL_BINS - 1 : 0 },
    (_, step) => low + ((step + 1) * (high - low)) / RESIDUAL_BINS,
  );
  const edges = [least, ...inner, most];
  const counts = new Float64Array(inner.length + 1);
  for (const value of values) addAt(counts, countUpTo(inner, value), stride);
  return [...counts].map((rows, bin) => ({ from: edges[bin] as number, to: edges[bin + 1] as number, rows }));
}
