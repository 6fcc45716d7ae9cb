import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Recipe } from "@modelbuilder/scoring";
import { quoteText, withDuckDb } from "@modelbuilder/tables";
import { recipeStages } from "./recipe-stages.ts";
import type { SparkStage } from "./stage.ts";

/** The folder that Spark's own writer would make of a stage. */
export interface SavedStage {
  uid: string;
  files: Record<string, Buffer>;
}

/** The release whose way of saving these stages is followed here. Later ones read it. */
const SPARK_VERSION = "4.3.0";

/** The stages that go before the classifier in a Spark export. It needs neither Python nor Spark. */
export function saveRecipe(recipe: Recipe, nestsInput: boolean): Promise<SavedStage[]> {
  return Promise.all(
    recipeStages(recipe, nestsInput).map(async (stage, position) => {
      const uid = `${stage.kind}_${position.toString(16).padStart(12, "0")}`;
      const data = stage.vocabulary && { "data/part-00000.parquet": await parquetOf(stage.vocabulary) };
      return { uid, files: { "metadata/part-00000": metadataOf(stage, uid), ...data } };
    }),
  );
}

function metadataOf({ kind, params }: SparkStage, uid: string): Buffer {
  const about = {
    class: `org.apache.spark.ml.feature.${kind}`,
    timestamp: 0,
    sparkVersion: SPARK_VERSION,
    uid,
  };
  const paramMap = Object.entries(params).map(([name, json]) => `"${name}":${json}`);
  return Buffer.from(
    `${JSON.stringify(about).slice(0, -1)},"paramMap":{${paramMap}},"defaultParamMap":{}}\n`,
  );
}

async function parquetOf(vocabulary: string[]): Promise<Buffer> {
  const folder = await mkdtemp(join(tmpdir(), "modelbuilder-stage-"));
  const path = join(folder, "data.parquet");
  try {
    const query = `SELECT from_json($1, '["VARCHAR"]') AS vocabulary`;
    await withDuckDb((connection) =>
      connection.run(`COPY (${query}) TO ${quoteText(path)} (FORMAT parquet)`, [JSON.stringify(vocabulary)]),
    );
    return await readFile(path);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
