import type { FeaturePart } from "@modelbuilder/contracts";
import { parquetSource } from "@modelbuilder/tables";
import { select } from "./sql.ts";

const ROWS_FOR_VARIANCES = 100_000;

export async function countClasses(
  part: FeaturePart,
  classCount: number,
  signal: AbortSignal,
): Promise<number[]> {
  const counts = new Array<number>(classCount).fill(0);
  const rows = await select<{ label: number; rows: number }>(
    `SELECT label, count(*)::DOUBLE AS rows FROM ${parquetSource(part.files)} WHERE label IS NOT NULL GROUP BY ALL`,
    signal,
  );
  for (const row of rows) counts[row.label] = row.rows;
  return counts;
}

export async function hasNegativeFeature(parts: FeaturePart[], signal: AbortSignal): Promise<boolean> {
  const source = parquetSource(parts.flatMap((part) => part.files));
  const found = await select(`SELECT 1 FROM ${source} WHERE list_min(features."values") < 0 LIMIT 1`, signal);
  return found.length > 0;
}

/** Of each position of the feature vector. A large part is judged by files from all over it. */
export async function featureVariances(
  part: FeaturePart,
  width: number,
  signal: AbortSignal,
): Promise<number[]> {
  const stride = Math.max(1, Math.floor(part.rows / ROWS_FOR_VARIANCES));
  const source = parquetSource(part.files.filter((_, index) => index % stride === 0));
  // A sparse vector leaves its zeros out, so the values that are there are pooled with as many zeros.
  const rows = await select<{ slot: number; variance: number }>(
    `WITH cells AS (
       SELECT unnest(coalesce(features.indices, range(len(features."values")))) AS slot,
              unnest(features."values") AS value
       FROM ${source}
     ), slots AS (
       SELECT slot, avg(value) AS mean, avg(value * value) AS square,
              count(*) / (SELECT count(*) FROM ${source}) AS share
       FROM cells WHERE isfinite(value) GROUP BY slot
     )
     SELECT slot::INTEGER AS slot, greatest(0, share * square - (share * mean) ** 2) AS variance FROM slots`,
    signal,
  );
  const variances = new Array<number>(width).fill(0);
  for (const row of rows) variances[row.slot] = row.variance;
  return variances;
}
