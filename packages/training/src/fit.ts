import type { Params, Warning } from "@modelbuilder/contracts";
import { runTask, type TaskContext } from "@modelbuilder/engine";
import type { SlotImportances } from "./importances.ts";
import type { ScoreKind } from "./scores.ts";
import { balancingWeights, type LocalLayout, type LocalSplit, presentClasses } from "./splits.ts";
import { taskFile } from "./task-file.ts";

interface FitPlan {
  /** A Python class with its parameters, or the code of a custom estimator. */
  estimator: { name: string; params: Params; binary: boolean } | { code: string; seed: number };
  data: LocalLayout;
  balance: boolean;
}

/** What `training.train:run` answers. Its files are named within the scratch folder. */
interface TaskResult {
  kind: ScoreKind;
  fit_seconds: number;
  evaluation_scores: string[];
  testing_scores: string | null;
  model: string;
  /** JSON: `SavedModel[]`. Null for a custom estimator, and for a model too large to serve online. */
  saved: string | null;
  importances: SlotImportances | null;
  /** A custom estimator's. */
  params: Params;
  facts: Record<string, unknown>;
  libraries: Record<string, string>;
  warnings: Warning[];
}

/** Fits each fold and then the final model in one task. The result's files come back as local paths. */
export async function fit({ estimator, data, balance }: FitPlan, ctx: TaskContext): Promise<TaskResult> {
  const { final, folds, testing } = data;
  const describe = (split: LocalSplit): object => ({
    slots: split.slotsPath,
    training: split.training,
    evaluation: split.evaluation,
    counts: split.counts,
    classes: presentClasses(split.counts),
    weights: balance ? balancingWeights(split.counts) : null,
  });
  const input = {
    estimator,
    folds: folds.map(describe),
    final: describe(final),
    testing,
  };
  const result = await runTask<TaskResult>(ctx, "training.train:run", input, { rows: final.training.rows });
  const local = (name: string): Promise<string> => taskFile(ctx.scratch, name);
  return {
    ...result,
    evaluation_scores: await Promise.all(result.evaluation_scores.map(local)),
    testing_scores: result.testing_scores && (await local(result.testing_scores)),
    model: await local(result.model),
    saved: result.saved && (await local(result.saved)),
  };
}
