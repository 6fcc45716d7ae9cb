import { mkdtemp } from "node:fs/promises";
import { join } from "node:path";
import type { Features, Featurized } from "@modelbuilder/contracts";
import { runTask, type TaskContext } from "@modelbuilder/engine";
import { parquetSource } from "@modelbuilder/tables";
import { writePredictionRows } from "./prediction-rows.ts";
import type { ScoreKind } from "./scores.ts";
import { NO_DECISION } from "./targets/target.ts";
import { taskFile } from "./task-file.ts";

interface BatchInput {
  features: Features;
  /** The local path of the candidate's saved model. */
  model: string;
  featurized: Featurized;
}

/** Predicts a featurized table with a saved model, and gives the path of the prediction rows. */
export async function predictBatch(
  { features, model, featurized }: BatchInput,
  ctx: TaskContext,
): Promise<string> {
  const { part, rows } = featurized;
  const { kind, scores } = await runTask<{ kind: ScoreKind; scores: string }>(
    ctx,
    "training.predict:run",
    { model, part },
    { rows: part.rows },
  );
  const outPath = join(await mkdtemp(join(ctx.scratch, "results-")), "predictions.parquet");
  const sources = {
    features,
    rows,
    scored: parquetSource(await taskFile(ctx.scratch, scores)),
    kind,
    decision: NO_DECISION,
  };
  await writePredictionRows(sources, outPath, ctx.signal);
  return outPath;
}
