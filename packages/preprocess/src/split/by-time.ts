import type { TaskContext } from "@modelbuilder/engine";
import { amount, quote } from "../diagnostics/wording.ts";
import { queryRows } from "../queries.ts";
import { type Dealing, rangeSql } from "./dealing.ts";
import { allFolds, cannotSplit, foldCount } from "./way.ts";

/** Of the groups that have rows on both sides of a time, one in this many is scored. */
export const SIDES = 3;

/** The times at which a new block starts: as near to each share of the rows as equal times allow, and all different. */
export async function findCuts(
  from: string,
  shares: number[],
  ctx: TaskContext,
): Promise<{ cuts: number[]; times: number }> {
  const ranked = `(SELECT time, row_number() OVER (ORDER BY time) - 1 AS rank,
      (sum(n) OVER (ORDER BY time) - n) / sum(n) OVER () AS before
    FROM (SELECT time, count(*) AS n FROM ${from} GROUP BY time))`;
  const nearest = shares.map((share) => `min((abs(before - ${share}::DOUBLE), rank))[2]::DOUBLE`);
  const [[times, ...wanted] = [0]] = await queryRows<[number, ...number[]]>(
    `SELECT count(*)::DOUBLE, ${nearest} FROM ${ranked}`,
    ctx,
  );
  const ranks: number[] = [];
  const room = Math.min(wanted.length, times - 1);
  for (const [at, rank] of wanted.slice(0, room).entries()) {
    ranks.push(Math.min(Math.max(rank, (ranks.at(-1) ?? 0) + 1), times - room + at));
  }
  const sql = `SELECT time FROM ${ranked} WHERE rank IN (${ranks}) ORDER BY time`;
  return { cuts: room > 0 ? (await queryRows<[number]>(sql, ctx)).flat() : [], times };
}

/** Shares that make one block more than there are folds, since the first can only be learnt from. */
export function evenShares(folds: number): number[] {
  return Array.from({ length: folds }, (_, fold) => (fold + 1) / (folds + 1));
}

/** For each lot with rows on both sides of a fold's time: masks of the folds that score it, and that learn from it. */
function sidesSql(blocks: string, folds: number): string {
  const spans = `SELECT lot, min(block) AS first, bit_or(1 << block) AS reached FROM ${blocks} GROUP BY lot`;
  const sides = `least(${SIDES}, count(*) OVER (PARTITION BY f))`;
  const straddling = `SELECT lot, f, (row_number() OVER (PARTITION BY f ORDER BY lot) - 1) % ${sides} = f % ${sides} AS is_scored
    FROM (${spans}), (SELECT range::INTEGER AS f FROM range(${folds})) WHERE first <= f AND (reached >> (f + 1)) & 1 = 1`;
  return `SELECT lot, bit_or(is_scored::INTEGER << f) AS scored_by, bit_or((NOT is_scored)::INTEGER << f) AS learnt_by
    FROM (${straddling}) GROUP BY lot`;
}

/**
 * Adds `fold` and `learns` to rows that have their lots. Each fold scores one block of time, and learns from the
 * blocks before it. A group with rows in both goes to one side, and the fold leaves out its rows on the other.
 */
export async function dealTimes(dealing: Dealing, lots: string, ctx: TaskContext): Promise<string> {
  const { request, from, way } = dealing;
  const folds = foldCount(way);
  const { cuts, times } = await findCuts(
    from,
    way.kind === "holdout" ? [1 - way.share] : evenShares(folds),
    ctx,
  );
  if (cuts.length < folds) {
    const cause = `${quote(request.time_column)} has only ${amount(times, "distinct time")}, and it takes ${folds + 1}, since equal times stay together`;
    const fewer =
      times > 2
        ? `Set "folds" to ${times - 1} or less`
        : times > 1
          ? 'Leave "folds" out'
          : "Leave time_column out";
    throw cannotSplit(way, cause, `${fewer}, or name a finer time.`);
  }
  const blocks = `(SELECT * EXCLUDE (fold), ${rangeSql("time", cuts)} AS block FROM ${lots})`;
  const later = `(${allFolds(way)} >> block << block)`;
  if (request.group_by === undefined)
    return `(SELECT *, block - 1 AS fold, ${later} AS learns FROM ${blocks})`;
  return `(WITH blocks AS MATERIALIZED ${blocks}
    SELECT *, if((coalesce(learnt_by, 0) << 1 >> block) & 1 = 1, -1, block - 1) AS fold, ${later} & ~coalesce(scored_by, 0) AS learns
    FROM blocks LEFT JOIN (${sidesSql("blocks", folds)}) USING (lot))`;
}
