import type { ThresholdRule } from "@modelbuilder/contracts";
import { emptyTally, tallyMetrics } from "../metrics/confusion.ts";
import { Ranking, type RankPoint } from "../metrics/ranking.ts";
import type { Scores } from "../scores.ts";

export interface Solved {
  threshold: number;
  /** The highest precision that any threshold reaches, where that is less than the rule asks. */
  precisionReached: number | null;
}

/** The threshold that serves the rule best on these rows, which must hold both classes. */
export function solveThreshold(rule: ThresholdRule, rows: Scores, positive: number): Solved {
  const probability = rows.scores[positive] as Float64Array;
  const ranking = Ranking.of({ ...rows, ranked: undefined }, positive);
  const { support, others } = ranking.totals();
  const meritOf = meritBy(rule, support, others);
  // A best threshold is a positive row's probability, or else lies above all rows.
  const none = { threshold: 1, hits: 0, falseAlarms: 0 };
  let best = { point: none, merit: probability.includes(1) ? Number.NEGATIVE_INFINITY : meritOf(none) };
  for (const point of ranking.points()) {
    if (Number.isNaN(point.threshold)) continue;
    const merit = meritOf(point);
    if (merit > best.merit) best = { point, merit };
  }
  const { threshold } = best.point;
  // Halfway to the next row below, as a new row may fall anywhere between the two.
  const below = probability.reduce((next, value) => (value < threshold && value > next ? value : next), 0);
  const halfway = (below + threshold) / 2;
  const precision = precisionAt(best.point);
  return {
    threshold: halfway > below ? halfway : threshold,
    precisionReached: "min_precision" in rule && precision < rule.min_precision ? precision : null,
  };
}

function precisionAt({ hits, falseAlarms }: RankPoint): number {
  return hits === 0 ? 0 : hits / (hits + falseAlarms);
}

/** More is better. Whatever misses a rule's least value ranks below all that meet it, and by how near it comes. */
function meritBy(rule: ThresholdRule, support: number, others: number): (point: RankPoint) => number {
  const atLeast = (least: number, bound: number, free: number): number => (bound >= least ? free : bound - 2);
  // Of two thresholds with one precision, the one that finds more is the better.
  const hair = 1e-9 / support;
  if ("min_precision" in rule) {
    return (point) =>
      atLeast(rule.min_precision, precisionAt(point), point.hits / support) + hair * point.hits;
  }
  if ("min_recall" in rule) {
    return (point) => atLeast(rule.min_recall, point.hits / support, precisionAt(point)) + hair * point.hits;
  }
  if ("maximize" in rule) {
    const tally = emptyTally(2);
    tally.support.set([others, support]);
    return ({ hits, falseAlarms }) => {
      tally.predicted.set([support + others - hits - falseAlarms, hits + falseAlarms]);
      tally.hits.set([others - falseAlarms, hits]);
      return (tallyMetrics(tally, 1)[rule.maximize] as number) + hair * hits;
    };
  }
  return ({ hits, falseAlarms }) =>
    -(rule.false_positive_cost * falseAlarms + rule.false_negative_cost * (support - hits));
}
