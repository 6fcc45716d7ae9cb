import { CLASSIFICATION_METRICS, type MetricName, type Metrics } from "@modelbuilder/contracts";
import { LEAST_PROBABILITY } from "@modelbuilder/scoring";
import { areScored, type Scores } from "../scores.ts";
import { addAt, addToTally, emptyTally, sum, type Tally, tallyMetrics, weightedMean } from "./confusion.ts";
import type { Gauge } from "./measure.ts";
import { Cuts, Ranking } from "./ranking.ts";

/** The areas are exact up to this many rows of the ranked classes. Beyond it, next neighbours count as tied. */
const MOST_CUTS = 300_000;
/** The step of a numerical derivative, as a share of all weight. */
const NUDGE = 1e-7;

type Slopes = (rows: Scores) => Float64Array;

export class ClassGauge implements Gauge {
  private readonly tally: Tally;
  private readonly rows: Float64Array;
  private readonly predictedRows: Float64Array;
  private readonly cuts: (Cuts | null)[];
  private rankings: Ranking[] | null = null;
  private loss = 0;
  private hasScores = true;
  private hasProbabilities = true;

  constructor(
    classCount: number,
    private readonly positive: number | null,
    shared: number,
  ) {
    this.tally = emptyTally(classCount);
    this.rows = new Float64Array(classCount);
    this.predictedRows = new Float64Array(classCount);
    const most = MOST_CUTS / shared / (positive === null ? classCount : 1);
    this.cuts = [...this.rows].map((_, index) =>
      positive === null || positive === index ? new Cuts(most) : null,
    );
  }

  add(rows: Scores): void {
    const { label, prediction, weight, scores } = rows;
    addToTally(this.tally, rows);
    this.hasScores &&= areScored(rows);
    this.hasProbabilities &&= this.hasScores && rows.kind === "probability";
    const ranked = rows.ranked ?? scores;
    for (let row = 0; row < label.length; row++) {
      if (weight[row] === 0) continue;
      const index = label[row] as number;
      addAt(this.rows, index, 1);
      addAt(this.predictedRows, prediction[row] as number, 1);
      if (this.hasScores) this.cuts[index]?.add((ranked[index] as Float64Array)[row] as number);
      if (this.hasProbabilities) this.loss += (weight[row] as number) * lossOf(rows, row);
    }
  }

  review(rows: Scores): void {
    // A class with no row, or with all of them, has no ranking.
    const canRank = this.hasScores && this.rows.filter(Boolean).length > 1;
    this.rankings ??= this.cuts.flatMap((cuts, index) =>
      canRank && cuts && this.rows[index] ? new Ranking(index, cuts.take()) : [],
    );
    for (const ranking of this.rankings) ranking.add(rows);
  }

  metrics(): Metrics {
    const whole = sum(this.tally.support);
    if (whole === 0) return {};
    const metrics = tallyMetrics(this.tally, this.positive);
    const totals = (this.rankings ?? []).map((ranking) => ranking.totals());
    for (const area of totals.length > 0 ? (["auc", "pr_auc"] as const) : []) {
      metrics[area] = weightedMean(
        totals.map((total) => total[area]),
        totals.map(({ support }) => support),
      );
    }
    if (this.hasProbabilities) metrics.log_loss = this.loss / whole;
    return metrics;
  }

  lacking(): MetricName[] {
    const present = this.rows.filter(Boolean).length;
    if (present === this.rows.length) return [];
    if (present === 0) return [...CLASSIFICATION_METRICS];
    const ofPositive = this.positive === null ? [] : (["precision", "recall", "f1_positive"] as const);
    return ["balanced_accuracy", ...ofPositive, ...(present === 1 ? (["auc", "pr_auc"] as const) : [])];
  }

  slopes(metric: MetricName): Slopes {
    const value = this.metrics()[metric] as number;
    if (metric === "auc" || metric === "pr_auc") return this.areaSlopes(metric, value);
    if (metric !== "log_loss") return this.tallySlopes(metric, value);
    const whole = sum(this.tally.support);
    return (rows) => rows.label.map((_, row) => (lossOf(rows, row) - value) / whole);
  }

  cases(metric: MetricName): number {
    const { rows, positive } = this;
    const present = rows.filter(Boolean);
    // The harmonic mean: a figure that weighs the classes alike is as unsure as the rarest makes it.
    const balanced = present.length ** 2 / sum(present.map((count) => 1 / count));
    if (metric === "balanced_accuracy") return balanced;
    if (positive === null || metric === "accuracy" || metric === "f1") return sum(rows);
    if (metric === "auc") return balanced / 2;
    return (metric === "precision" ? this.predictedRows : rows)[positive] as number;
  }

  private areaSlopes(area: "auc" | "pr_auc", mean: number): Slopes {
    const rankings = (this.rankings ?? []).map((ranking) => ({ ranking, ...ranking.totals() }));
    const whole = sum(rankings.map(({ support }) => support));
    const adders = rankings.map(({ ranking, support }) => ranking.addSlopes(area, support / whole));
    // A row also gives its own class more say in the mean.
    const bySay = this.rows.map(() => 0);
    for (const own of rankings) bySay[own.ranking.index] = (own[area] - mean) / whole;
    return (rows) => {
      const slopes = rows.label.map((index) => bySay[index] as number);
      for (const add of adders) add(rows, slopes);
      return slopes;
    };
  }

  private tallySlopes(metric: MetricName, value: number): Slopes {
    const step = NUDGE * sum(this.tally.support);
    const slopesIn = (part: keyof Tally): Float64Array =>
      this.tally[part].map((amount, index, amounts) => {
        if (amount === 0) return 0;
        const nudged = { ...this.tally, [part]: amounts.with(index, amount + step) };
        return ((tallyMetrics(nudged, this.positive)[metric] as number) - value) / step;
      });
    const [support, predicted, hits] = [slopesIn("support"), slopesIn("predicted"), slopesIn("hits")];
    return ({ label, prediction }) =>
      label.map((index, row) => {
        const said = prediction[row] as number;
        const hit = said === index ? (hits[index] as number) : 0;
        return (support[index] as number) + (predicted[said] as number) + hit;
      });
  }
}

function lossOf({ scores, label }: Scores, row: number): number {
  const probability = (scores[label[row] as number] as Float64Array)[row] as number;
  return -Math.log(Math.max(probability, LEAST_PROBABILITY));
}
