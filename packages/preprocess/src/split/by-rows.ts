import type { TaskContext } from "@modelbuilder/engine";
import { queryRows } from "../queries.ts";
import { ROW } from "../recipe/parts.ts";
import { bandCount, type Dealing, drawSql, GIVEN_FOLD, rangeSql } from "./dealing.ts";
import { countBy } from "./tally.ts";

/** Rows that are alike: a class, or a range of a number. */
export interface Strata {
  /** SQL on `label`. */
  sql: string;
  sizes: number[];
}

/** A hold-out takes a row from every range, so a small one must have few ranges. */
const FEWEST_HELD_OF_BAND = 10;

export async function findStrata({ target, from, way, counts }: Dealing, ctx: TaskContext): Promise<Strata> {
  if (target.task === "classification") return { sql: "label::INTEGER", sizes: counts };
  const [rows = 0] = counts;
  const most = way.kind === "holdout" ? Math.ceil((rows * way.share) / FEWEST_HELD_OF_BAND) : rows;
  const bands = Math.min(bandCount(rows), most);
  // Half a row further on, a share falls on the first row of its range however it is rounded.
  const shares = Array.from({ length: bands }, (_, band) => band / bands + 0.5 / rows);
  const [[starts] = [[]]] = await queryRows<[number[]]>(
    `SELECT quantile_disc(label, [${shares}]::DOUBLE[]) FROM ${from}`,
    ctx,
  );
  const cuts = [...new Set(starts)].slice(1);
  const sql = rangeSql("label", cuts);
  return { sql, sizes: await countBy(sql, cuts.length + 1, from, ctx) };
}

/** Every stratum is both learnt and scored, unless it has only one row. */
function foldOfLot({ way }: Dealing, sizes: number[]): string {
  if (way.kind === "none" || way.kind === "given") return GIVEN_FOLD;
  const ofStratum = (numbers: number[]): string => `([${numbers}]::BIGINT[])[stratum + 1]`;
  const starts = sizes.map((_, at) => sizes.slice(0, at).reduce((sum, size) => sum + size, 0));
  const [place, size] = [`(lot - ${ofStratum(starts)} + 1)`, ofStratum(sizes)];
  if (way.kind === "folds") return `if(${size} = 1, -1, (${place} * ${way.folds} - 1) // ${size})`;
  const held = sizes.map((count) => Math.min(count - 1, Math.max(1, Math.round(count * way.share))));
  return `if(${place} <= ${ofStratum(held)}, 0, -1)`;
}

/**
 * Adds `lot` and `fold`. Each stratum is shuffled and then cut into runs. A row's lot is its place in that order,
 * so the rows that a fold learns from are whole runs of lots.
 */
export function dealRows(dealing: Dealing, { sql, sizes }: Strata): string {
  const { request, from, way } = dealing;
  const order = `stratum, ${way.kind === "given" ? "is_given," : ""} ${drawSql(ROW, request.seed)}`;
  const lots = `SELECT *, row_number() OVER (ORDER BY ${order}) - 1 AS lot FROM (SELECT *, ${sql} AS stratum FROM ${from})`;
  return `(SELECT *, ${foldOfLot(dealing, sizes)} AS fold FROM (${lots}))`;
}

/** A longer formula would take every query longer to plan than a join takes. */
const MOST_RUNS = 300;

/** SQL for the fold that `dealt` gives a row, from its id and label alone: each run ends at some draw. */
export async function foldFormula(
  { request, way }: Dealing,
  strata: Strata,
  dealt: string,
  ctx: TaskContext,
): Promise<string | null> {
  if (way.kind === "none" || way.kind === "given") return GIVEN_FOLD;
  const draw = drawSql(ROW, request.seed);
  const ends = await queryRows<[number, number, bigint]>(
    `SELECT ${strata.sql} AS stratum, fold, max(${draw}) FROM ${dealt} WHERE fold >= 0 GROUP BY ALL ORDER BY stratum, fold`,
    ctx,
  );
  if (ends.length > MOST_RUNS) return null;
  const branches = [...new Set(ends.map(([, fold]) => fold))]
    .sort((a, b) => a - b)
    .map((fold) => {
      const limits = strata.sizes.map(
        (_, at) => ends.find((end) => end[0] === at && end[1] === fold)?.[2] ?? -1,
      );
      return `WHEN ${draw} <= ([${limits}]::BIGINT[])[${strata.sql} + 1] THEN ${fold}`;
    });
  // Most rows lie beyond a hold-out in every stratum, and their labels need not be read.
  const last =
    ends
      .map(([, , end]) => end)
      .sort((a, b) => Number(a - b))
      .at(-1) ?? -1;
  return `CASE WHEN ${draw} > ${last} THEN -1 ${branches.join(" ")} ELSE -1 END`;
}
