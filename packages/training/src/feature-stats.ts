import type { FeaturePart } from "@modelbuilder/contracts";
import { parquetSource } from "@modelbuilder/tables";
import { select } from "./sql.ts";

const MOST_SAMPLED_FILES = 4;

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

/** A feature vector as Spark stores it. A dense one has no indices. */
export interface StoredVector {
  indices: number[] | null;
  values: number[];
}

/** About `rows` vectors from all over a part, and always the same ones. */
export function sampleVectors(part: FeaturePart, rows: number, signal: AbortSignal): Promise<StoredVector[]> {
  const stride = Math.ceil(part.files.length / MOST_SAMPLED_FILES);
  const files = part.files.filter((_, index) => index % stride === 0);
  const share = rows / ((part.rows * files.length) / part.files.length);
  // Multiples of the golden ratio spread evenly, and fall in with no period that the rows may have.
  return select(
    `SELECT features.indices, features."values" FROM ${parquetSource(files, "file_row_number = true")}
     WHERE (file_row_number * 0.6180339887498949::DOUBLE) % 1 < ${share}::DOUBLE`,
    signal,
  );
}
