import type { TaskContext } from "@modelbuilder/engine";
import { amount, quote } from "../diagnostics/wording.ts";
import { queryOne } from "../queries.ts";
import { ROW } from "../recipe/parts.ts";
import { bandCount, type Dealing, drawSql, GIVEN_FOLD } from "./dealing.ts";
import { cannotSplit } from "./way.ts";

/** A row that names no group is a group of its own. */
const UNIT = `coalesce(grp, hash(-1 - ${ROW}))`;

/**
 * One row for each group, with its `size`, the `kind` that makes it like others, and whether it `owns` all the rows
 * of a class. Groups are alike if their rarest class is the same, and has about the same share in them.
 */
function groupsSql({ target, from, counts }: Dealing): string {
  const units = `(SELECT ${UNIT} AS unit, label, is_given FROM ${from})`;
  if (target.task === "regression") {
    const middles = `SELECT unit, count(*) AS size, quantile_disc(label, 0.5) AS middle, bool_or(is_given) AS is_given FROM ${units} GROUP BY unit`;
    const band = `ntile(${bandCount(counts[0] ?? 0)}) OVER (ORDER BY middle, unit)`;
    return `(SELECT *, ${band} AS kind, false AS owns FROM (${middles}))`;
  }
  const total = `([${counts}]::BIGINT[])[label::INTEGER + 1]`;
  const rarity = `(${total} * ${counts.length} + label::BIGINT)`;
  return `(SELECT unit, sum(n) AS size, min(${rarity}) * 4 + round(3 * arg_min(n, ${rarity}) / sum(n))::BIGINT AS kind,
      bool_or(n = ${total}) AS owns, bool_or(is_given) AS is_given
    FROM (SELECT unit, label, count(*) AS n, bool_or(is_given) AS is_given FROM ${units} GROUP BY ALL) GROUP BY unit)`;
}

/** SQL on a group's `turn`, which counts the groups from 0 with those that are alike side by side. */
async function foldSql(dealing: Dealing, groups: string, ctx: TaskContext): Promise<string> {
  const { way, request } = dealing;
  if (way.kind === "none" || way.kind === "given") return GIVEN_FOLD;
  const { count, free } = await queryOne<{ count: number; free: number }>(
    `SELECT count(*)::DOUBLE AS count, count(*) FILTER (NOT owns)::DOUBLE AS free FROM ${groups}`,
    ctx,
  );
  const name = quote(request.group_by);
  if (count < (way.kind === "folds" ? way.folds : 2)) {
    const fewer = count > 1 ? `Set "folds" to ${count} or less` : "Leave group_by out";
    const cause = `${name} has only ${amount(count, "group")}, and a group is never parted`;
    throw cannotSplit(way, cause, `${fewer}, or group by a column with more values.`);
  }
  if (way.kind === "folds") {
    // There and back again, so that no fold gets the larger groups of every round.
    return `least(turn % ${2 * way.folds}, ${2 * way.folds - 1} - turn % ${2 * way.folds})`;
  }
  if (free === 0) {
    const cause = `each group of ${name} has all the rows of a class, which could not be learnt without it`;
    throw cannotSplit(way, cause, "Group by a column with more values.");
  }
  const held = Math.min(free, count - 1, Math.max(1, Math.round(count * way.share)));
  const heldAfter = (turns: string): string => `(${turns} * ${held} + ${free >> 1}) // ${free}`;
  return `if(NOT owns AND ${heldAfter("(turn + 1)")} > ${heldAfter("turn")}, 0, -1)`;
}

/** Adds `lot` and `fold`, which are alike in all the rows of a group. */
export async function dealGroups(dealing: Dealing, ctx: TaskContext): Promise<string> {
  const { request, from, way } = dealing;
  const groups = groupsSql(dealing);
  const order = `kind, floor(2 * log2(size)) DESC, ${drawSql("(unit >> 32)::BIGINT", request.seed)}, unit`;
  const turns = `SELECT *, row_number() OVER (ORDER BY ${way.kind === "holdout" ? "owns, " : ""}${order}) - 1 AS turn FROM ${groups}`;
  const folds = `SELECT *, ${await foldSql(dealing, groups, ctx)} AS fold FROM (${turns})`;
  const lots = `SELECT unit, fold, row_number() OVER (ORDER BY fold, turn) - 1 AS lot FROM (${folds})`;
  return `(SELECT * FROM (SELECT *, ${UNIT} AS unit FROM ${from}) JOIN (${lots}) USING (unit))`;
}
