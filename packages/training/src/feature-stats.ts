import type { FeaturePart } from "@modelbuilder/contracts";
import { parquetSource, partRows } from "@modelbuilder/tables";
import { select } from "./sql.ts";

const MOST_SAMPLED_FILES = 4;

export async function hasNegativeFeature(parts: FeaturePart[], signal: AbortSignal): Promise<boolean> {
  for (const files of new Map(parts.map(({ files }) => [files.join(), files])).values()) {
    const { values } = await vectorSql(files, signal);
    const sql = `SELECT 1 FROM ${parquetSource(files)} WHERE list_min(${values}) < 0 LIMIT 1`;
    if ((await select(sql, signal)).length > 0) return true;
  }
  return false;
}

/** SQL for a row's slots as the two lists of a `StoredVector`. */
async function vectorSql(files: string[], signal: AbortSignal): Promise<{ indices: string; values: string }> {
  const columns = await select<{ column_name: string }>(`DESCRIBE FROM ${parquetSource(files)}`, signal);
  const names = columns.map((column) => column.column_name);
  const dense = names.filter((name) => /^f\d+$/.test(name));
  if (!names.includes("indices")) return { indices: "NULL", values: `[${dense}]` };
  return {
    indices: `list_concat([${dense.map((_, slot) => slot)}]::INTEGER[], indices)`,
    values: `list_concat([${dense}]::DOUBLE[], "values")`,
  };
}

/** A feature vector as Spark stores it. A dense one has no indices. */
export interface StoredVector {
  indices: number[] | null;
  values: number[];
}

/** About `rows` vectors from all over a part, and always the same ones. */
export async function sampleVectors(
  part: FeaturePart,
  rows: number,
  signal: AbortSignal,
): Promise<StoredVector[]> {
  const stride = Math.ceil(part.files.length / MOST_SAMPLED_FILES);
  const files = part.files.filter((_, index) => index % stride === 0);
  const share = rows / ((part.rows * files.length) / part.files.length);
  const { indices, values } = await vectorSql(files, signal);
  // Multiples of the golden ratio spread evenly, and fall in with no period that the rows may have.
  return select(
    `SELECT ${indices} AS indices, ${values} AS "values" FROM ${partRows({ ...part, files })}
     WHERE ("row" * 0.6180339887498949::DOUBLE) % 1 < ${share}::DOUBLE`,
    signal,
  );
}
