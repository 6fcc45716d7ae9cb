import { countUpTo } from "../partitions.ts";
import type { Scores } from "../scores.ts";
import { addAt } from "./confusion.ts";

/** Collects the scores that one class's own rows get for it. Past `most`, it keeps every second, and so on. */
export class Cuts {
  private values: number[] = [];
  private stride = 1;
  private seen = 0;

  constructor(private readonly most = Number.POSITIVE_INFINITY) {}

  add(score: number): void {
    if (this.seen++ % this.stride !== 0) return;
    if (this.values.push(score) <= this.most) return;
    this.values = this.values.filter((_, index) => index % 2 === 0);
    this.stride *= 2;
  }

  /** Ascending, and each once. It lets go of them. */
  take(): Float64Array {
    const sorted = new Float64Array(this.values).sort();
    this.values = [];
    let kept = 0;
    for (const value of sorted) if (kept === 0 || value !== sorted[kept - 1]) sorted[kept++] = value;
    return sorted.subarray(0, kept);
  }
}

/** The rows that score `threshold` or more, by weight. */
export interface RankPoint {
  threshold: number;
  hits: number;
  falseAlarms: number;
}

/**
 * How well one class's score puts its rows before the rest. Only the order of a row among the class's own rows
 * matters, so rows are counted into bins, at each of their scores and between them, and are never sorted.
 */
export class Ranking {
  private readonly own: Float64Array;
  private readonly other: Float64Array;

  constructor(
    readonly index: number,
    private readonly cuts: Float64Array,
  ) {
    this.own = new Float64Array(2 * cuts.length + 1);
    this.other = new Float64Array(2 * cuts.length + 1);
  }

  static of(rows: Scores, index: number): Ranking {
    const cuts = new Cuts();
    const scores = Ranking.scoresOf(rows, index);
    for (let row = 0; row < scores.length; row++)
      if (rows.label[row] === index) cuts.add(scores[row] as number);
    const ranking = new Ranking(index, cuts.take());
    ranking.add(rows);
    return ranking;
  }

  static scoresOf(rows: Scores, index: number): Float64Array {
    return (rows.ranked ?? rows.scores)[index] as Float64Array;
  }

  add(rows: Scores): void {
    const { label, weight } = rows;
    const scores = Ranking.scoresOf(rows, this.index);
    for (let row = 0; row < label.length; row++) {
      const bins = label[row] === this.index ? this.own : this.other;
      addAt(bins, this.binOf(scores[row] as number), weight[row] as number);
    }
  }

  /** The weight of the class's own rows, of the others, and the two areas, which need some of both. */
  totals(): { support: number; others: number; auc: number; pr_auc: number } {
    let [hits, falseAlarms, pairs, precisions] = [0, 0, 0, 0];
    for (let bin = this.own.length - 1; bin >= 0; bin--) {
      const own = this.own[bin] as number;
      const other = this.other[bin] as number;
      pairs += other * (hits + own / 2);
      hits += own;
      falseAlarms += other;
      if (own > 0) precisions += (own * hits) / (hits + falseAlarms);
    }
    return {
      support: hits,
      others: falseAlarms,
      auc: pairs / (hits * falseAlarms),
      pr_auc: precisions / hits,
    };
  }

  /** The corners of the curves, from the highest score down. A threshold is NaN between two of the class's scores. */
  *points(): Generator<RankPoint> {
    let [hits, falseAlarms] = [0, 0];
    for (let bin = this.own.length - 1; bin >= 0; bin--) {
      if (this.own[bin] === 0 && this.other[bin] === 0) continue;
      hits += this.own[bin] as number;
      falseAlarms += this.other[bin] as number;
      yield { threshold: bin % 2 === 1 ? (this.cuts[bin >> 1] as number) : Number.NaN, hits, falseAlarms };
    }
  }

  /** Adds to each row's entry in `slopes` how fast `scale` times the area grows with that row's weight. */
  addSlopes(area: "auc" | "pr_auc", scale: number): (rows: Scores, slopes: Float64Array) => void {
    const [ofOwn, ofOther] = area === "auc" ? this.aucSlopes() : this.precisionSlopes();
    return (rows, slopes) => {
      const { label } = rows;
      const scores = Ranking.scoresOf(rows, this.index);
      for (let row = 0; row < label.length; row++) {
        const bins = label[row] === this.index ? ofOwn : ofOther;
        addAt(slopes, row, scale * (bins[this.binOf(scores[row] as number)] as number));
      }
    };
  }

  /** DeLong's: how far the share of the other side that a row beats lies from the AUC. */
  private aucSlopes(): [Float64Array, Float64Array] {
    const { support, others, auc } = this.totals();
    const shares = (bins: Float64Array, whole: number): Float64Array => {
      let below = 0;
      return bins.map((weight) => {
        below += weight;
        return (below - weight / 2) / whole;
      });
    };
    return [
      shares(this.other, others).map((beaten) => (beaten - auc) / support),
      shares(this.own, support).map((beaten) => (1 - beaten - auc) / others),
    ];
  }

  /** A row has a precision of its own to bring, if it is of the class, and moves that of each such row below it. */
  private precisionSlopes(): [Float64Array, Float64Array] {
    const { support, others, pr_auc } = this.totals();
    const [ofOwn, ofOther] = [new Float64Array(this.own.length), new Float64Array(this.own.length)];
    let [hits, flagged, gain, loss] = [support, support + others, 0, 0];
    for (let bin = 0; bin < ofOwn.length; bin++) {
      const own = this.own[bin] as number;
      const precision = own > 0 && flagged > 0 ? hits / flagged : 0;
      if (precision > 0) {
        gain += (own * (1 - precision)) / flagged;
        loss += (own * precision) / flagged;
      }
      ofOwn[bin] = (precision - pr_auc + gain) / support;
      ofOther[bin] = -loss / support;
      hits -= own;
      flagged -= own + (this.other[bin] as number);
    }
    return [ofOwn, ofOther];
  }

  private binOf(score: number): number {
    const passed = countUpTo(this.cuts, score);
    return passed > 0 && this.cuts[passed - 1] === score ? 2 * passed - 1 : 2 * passed;
  }
}
