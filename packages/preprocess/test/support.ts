import { join } from "node:path";
import { type FeaturePart, loadConfig } from "@modelbuilder/contracts";
import { testFolder } from "@modelbuilder/engine/testing";
import { importFile, partRows, withDuckDb } from "@modelbuilder/tables";

export async function importTable(file: string) {
  const scratch = await testFolder();
  return importFile(file, join(scratch, "table.parquet"), {}, { config: loadConfig({}), scratch });
}

/** Numbers from 0 to 1 by Lehmer's generator, from a first state above 0. */
export function lehmer(start: number) {
  let state = start;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** A part's rows, with NaN for a missing value. */
export async function readFeatures(part: FeaturePart, width: number) {
  const sql = `FROM ${partRows(part)}`;
  const rows = await withDuckDb(async (connection) =>
    (await connection.runAndReadAll(sql)).getRowObjectsJS(),
  );
  const vectors = rows.map((row) => {
    const vector = Array.from({ length: width }, (_, slot) =>
      `f${slot}` in row ? ((row[`f${slot}`] ?? Number.NaN) as number) : 0,
    );
    for (const [at, slot] of ((row.indices ?? []) as number[]).entries()) {
      vector[slot] = (row.values as number[])[at] as number;
    }
    return vector;
  });
  const column = (name: string) => rows.map((row) => Number(row[name]));
  const labels = rows.map(({ label }) => label as number | null);
  return {
    labels,
    vectors,
    ids: column("row"),
    lots: column("lot"),
    times: column("time"),
    weights: column("weight"),
  };
}
