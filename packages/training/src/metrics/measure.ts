import { METRIC_NAMES, type MetricName, type Metrics } from "@modelbuilder/contracts";
import type { Partition } from "../partitions.ts";
import { byFold, foldCount, type ScoreSource, type Scores } from "../scores.ts";
import { addAt, sum } from "./confusion.ts";

/** Measures the rows of one fold. It sees all of them once through `add`, and then again through `review`. */
export interface Gauge {
  add(rows: Scores): void;
  review?(rows: Scores): void;
  metrics(): Metrics;
  /** The metrics that these rows cannot give, as when a class has none of them. */
  lacking(): MetricName[];
  /** Gives for each row how fast the metric grows with the row's weight. */
  slopes(metric: MetricName): (rows: Scores) => Float64Array;
  /** How many rows a share such as the recall rests on, where that is fewer than all. */
  cases?(metric: MetricName): number;
}

/** `shared` is the number of gauges that are in memory together. */
export type MakeGauge = (shared: number) => Gauge;

export interface Measured {
  metrics: Metrics;
  std: Metrics | null;
  /** By fold, the gauges that a metric is the mean of. */
  gaugesOf(metric: MetricName): Gauges;
}

interface Gauges {
  all: Gauge[];
  ofFold(fold: number): Gauge;
}

/** With folds a metric is the mean over them. One that some fold cannot give is of all their rows together. */
export async function measure(source: ScoreSource, makeGauge: MakeGauge): Promise<Measured> {
  const count = foldCount(source.sample);
  const folds = await feed(
    source,
    () => makeGauge(count),
    (fold) => fold,
  );
  const each = folds.all.map((gauge) => gauge.metrics());
  if (each.length === 1) return { metrics: each[0] as Metrics, std: null, gaugesOf: () => folds };

  const lacking = new Set(folds.all.flatMap((gauge) => gauge.lacking()));
  const pooled =
    lacking.size > 0
      ? await feed(
          source,
          () => makeGauge(1),
          () => 0,
        )
      : folds;
  const together = lacking.size > 0 ? pooled.ofFold(0).metrics() : {};
  const [metrics, std]: [Metrics, Metrics] = [{}, {}];
  for (const name of METRIC_NAMES) {
    const values = each.flatMap((fold) => fold[name] ?? []);
    if (lacking.has(name)) {
      if (name in together) metrics[name] = together[name];
    } else if (values.length === each.length) {
      const mean = sum(values) / values.length;
      metrics[name] = mean;
      std[name] = Math.sqrt(sum(values.map((value) => (value - mean) ** 2)) / values.length);
    }
  }
  return { metrics, std, gaugesOf: (metric) => (lacking.has(metric) ? pooled : folds) };
}

async function feed(
  source: ScoreSource,
  make: () => Gauge,
  keyOf: (fold: number) => number,
): Promise<Gauges> {
  const gauges = new Map<number, Gauge>();
  const ofFold = (fold: number): Gauge => {
    if (!gauges.has(keyOf(fold))) gauges.set(keyOf(fold), make());
    return gauges.get(keyOf(fold)) as Gauge;
  };
  for await (const [fold, rows] of stretches(source)) ofFold(fold).add(rows);
  const all = [...gauges.values()];
  if (all[0]?.review) for await (const [fold, rows] of stretches(source)) ofFold(fold).review?.(rows);
  return { all, ofFold };
}

async function* stretches(source: ScoreSource): AsyncGenerator<[fold: number, rows: Scores]> {
  for await (const block of source.blocks()) yield* byFold(block);
}

/**
 * What each block of rows adds to the error of a metric, to first order (the infinitesimal jackknife). Blocks are
 * taken to be independent, so the squares add up to the metric's variance. Empty blocks are left out.
 */
export async function influenceOn(
  metric: MetricName,
  measured: Measured,
  source: ScoreSource,
  blocks: { count: number; of: Partition },
): Promise<number[]> {
  const { all, ofFold } = measured.gaugesOf(metric);
  const zeros = (): Float64Array => new Float64Array(blocks.count);
  const folds = new Map(all.map((gauge) => [gauge, { slopesOf: gauge.slopes(metric), weights: zeros() }]));
  const influence = zeros();
  for await (const [fold, rows] of stretches(source)) {
    const { slopesOf, weights } = folds.get(ofFold(fold)) as {
      slopesOf: (rows: Scores) => Float64Array;
      weights: Float64Array;
    };
    const slopes = slopesOf(rows);
    for (let row = 0; row < slopes.length; row++) {
      const weight = rows.weight[row] as number;
      if (weight === 0) continue;
      const block = blocks.of(rows, row);
      addAt(influence, block, weight * (slopes[row] as number));
      addAt(weights, block, weight);
    }
  }
  // Slopes are about their own fold's value, so they miss how the folds differ. The fold's blocks share that.
  const used = new Set<number>();
  for (const [gauge, { weights }] of folds) {
    const gap = (gauge.metrics()[metric] as number) - (measured.metrics[metric] as number);
    const whole = sum(weights);
    for (let block = 0; block < weights.length; block++) {
      const weight = weights[block] as number;
      if (weight === 0) continue;
      addAt(influence, block, (gap * weight) / whole);
      used.add(block);
    }
  }
  return [...influence].flatMap((value, block) => (used.has(block) ? value / all.length : []));
}
