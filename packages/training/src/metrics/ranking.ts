import type { Explanation } from "@modelbuilder/contracts";
import { select } from "../sql.ts";
import { sum } from "./confusion.ts";

/** A curve keeps a point for each step of this size in the sum of its two rates. */
const CURVE_STEP = 0.01;

/** How well one class's score puts its rows before the rest. */
export interface Ranking {
  support: number;
  auc: number;
  averagePrecision: number;
  rocCurve: NonNullable<Explanation["roc_curve"]>;
  prCurve: NonNullable<Explanation["pr_curve"]>;
}

/** The rows from one point of the curve to the next, with their shares of the two exact areas. */
interface Stretch {
  class: number;
  hits: number;
  falseAlarms: number;
  pairs: number;
  precisions: number;
}

/**
 * Ranks the labelled rows of `source` for the positive class of two, or else for each class. One with no row,
 * or with all of them, has no ranking. DuckDB sorts, on disk if need be, and only the curves' points come back.
 */
export async function rank(source: string, supports: number[], signal: AbortSignal): Promise<Ranking[]> {
  const total = sum(supports);
  const classes = (supports.length === 2 ? [1] : [...supports.keys()]).filter(
    (index) => supports[index] !== 0 && supports[index] !== total,
  );
  if (classes.length === 0) return [];
  const stretches = await select<Stretch>(
    `WITH pairs AS (
       SELECT label, unnest([${classes}]) AS class,
              unnest([${classes.map((index) => `scores[${index + 1}]`)}]) AS score
       FROM ${source} WHERE label IS NOT NULL
     ), ties AS (
       SELECT class, score, count(*) FILTER (label = class) AS own, count(*) FILTER (label <> class) AS other
       FROM pairs GROUP BY ALL
     ), points AS (
       SELECT class, own, other, [${supports}][class + 1] AS support,
              (sum(own) OVER above)::DOUBLE AS tp, (sum(other) OVER above)::DOUBLE AS fp
       FROM ties WINDOW above AS (PARTITION BY class ORDER BY score DESC ROWS UNBOUNDED PRECEDING)
     )
     SELECT class, max(tp) AS hits, max(fp) AS "falseAlarms",
            sum(other * (tp - own / 2)) AS pairs, fsum(own * tp / (tp + fp)) AS precisions
     FROM points GROUP BY class, ceil((tp / support + fp / (${total} - support)) / ${CURVE_STEP})
     ORDER BY class, hits + "falseAlarms"`,
    signal,
  );
  return classes.map((index) => {
    const own = stretches.filter((stretch) => stretch.class === index);
    const support = supports[index] as number;
    const others = total - support;
    const prCurve = own.map(({ hits, falseAlarms }) => ({
      recall: hits / support,
      precision: hits / (hits + falseAlarms),
    }));
    return {
      support,
      auc: sum(own.map(({ pairs }) => pairs)) / (support * others),
      averagePrecision: sum(own.map(({ precisions }) => precisions)) / support,
      rocCurve: [
        { fpr: 0, tpr: 0 },
        ...own.map(({ hits, falseAlarms }) => ({ fpr: falseAlarms / others, tpr: hits / support })),
      ],
      prCurve: [{ recall: 0, precision: prCurve[0]?.precision ?? 1 }, ...prCurve],
    };
  });
}
