import { ROW } from "../recipe/parts.ts";
import { bandCount, type Dealing, drawSql, GIVEN_FOLD } from "./dealing.ts";

/** The sizes of the ranges that SQL's `ntile` cuts. */
function bandSizes(rows: number, bands: number): number[] {
  return Array.from({ length: bands }, (_, band) => Math.floor(rows / bands) + Number(band < rows % bands));
}

/** Every stratum is both learnt and scored, unless it has only one row. */
function foldSql({ way }: Dealing, sizes: number[]): string {
  if (way.kind === "none" || way.kind === "given") return GIVEN_FOLD;
  const ofStratum = (numbers: number[]): string => `([${numbers}]::BIGINT[])[stratum + 1]`;
  const starts = sizes.map((_, at) => sizes.slice(0, at).reduce((sum, size) => sum + size, 0));
  const [place, size] = [`(lot - ${ofStratum(starts)} + 1)`, ofStratum(sizes)];
  if (way.kind === "folds") return `if(${size} = 1, -1, (${place} * ${way.folds} - 1) // ${size})`;
  const held = sizes.map((count) => Math.min(count - 1, Math.max(1, Math.round(count * way.share))));
  return `if(${place} <= ${ofStratum(held)}, 0, -1)`;
}

/**
 * Adds `lot` and `fold`. Each class, or each range of a number, is shuffled and then cut into runs. A row's lot is
 * its place in that order, so the rows that a fold learns from are whole runs of lots.
 */
export function dealRows(dealing: Dealing): string {
  const { request, target, from, way, counts } = dealing;
  const draw = drawSql(ROW, request.seed);
  const [rows = 0] = counts;
  // A small hold-out takes one row of each range at the least.
  const bands = Math.min(bandCount(rows), way.kind === "holdout" ? Math.ceil((rows * way.share) / 10) : rows);
  const [stratum, sizes] =
    target.task === "classification"
      ? ["label::INTEGER", counts]
      : [`ntile(${bands}) OVER (ORDER BY label, ${draw}) - 1`, bandSizes(rows, bands)];
  const order = way.kind === "given" ? `stratum, is_given, ${draw}` : `stratum, ${draw}`;
  const lots = `SELECT *, row_number() OVER (ORDER BY ${order}) - 1 AS lot FROM (SELECT *, ${stratum} AS stratum FROM ${from})`;
  return `(SELECT *, ${foldSql(dealing, sizes)} AS fold FROM (${lots}))`;
}
