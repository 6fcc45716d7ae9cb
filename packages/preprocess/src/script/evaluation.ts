import {
  type Evaluation,
  type FeaturePart,
  type Scalar,
  UserError,
  type Warning,
} from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { missingLabels, unknownTestLabels } from "../diagnostics/index.ts";
import { amount } from "../diagnostics/wording.ts";
import { checkFolds } from "../labels.ts";
import { queryObjects } from "../queries.ts";
import type { PreprocessInput } from "../types.ts";
import { classSql, sum, tally } from "./classes.ts";
import { type Frames, fingerprint } from "./frames.ts";
import { type Folds, writeFolds, writeLabelled } from "./parts.ts";
import { labelOf } from "./run.ts";

/** How a build is scored. */
export interface Scoring {
  evaluation: Evaluation | null;
  counts: number[] | null;
  part: FeaturePart | null;
  folds: Folds["splits"];
  /** With folds, SQL for the `position` and `fold` of each row. */
  dealt?: string;
  warnings: Warning[];
}

interface Classes {
  classes: Scalar[];
  counts: number[];
}

const UNSCORED: Scoring = { evaluation: null, counts: null, part: null, folds: [], warnings: [] };

async function byFolds(
  { request }: PreprocessInput,
  { training, evaluation }: Frames,
  { classes, counts, folds }: Classes & { folds: number },
  ctx: TaskContext,
): Promise<Scoring> {
  checkFolds(folds, classes, counts);
  const { seed } = request;
  const { source, splits } = await writeFolds(training, classSql(classes), { folds, seed }, ctx);
  const rows = sum(counts);
  const warnings: Warning[] = [];
  if (evaluation) {
    warnings.push({
      code: "rows_dropped",
      message:
        `With "folds" the scores come from features_training alone, and the ${amount(evaluation.rows, "row")} of ` +
        "features_evaluation are not used. Put all rows in features_training and set features_evaluation to None.",
      count: evaluation.rows,
    });
  }
  const sums = `SELECT sum(row_key)::VARCHAR AS digest FROM ${source} GROUP BY fold ORDER BY fold`;
  const dealt = fingerprint(await queryObjects(sums, ctx));
  return {
    evaluation: { method: "folds", rows, fingerprint: dealt },
    counts,
    part: null,
    folds: splits,
    dealt: source,
    warnings,
  };
}

export async function planScoring(
  input: PreprocessInput,
  frames: Frames,
  { classes, counts }: Classes,
  ctx: TaskContext,
): Promise<Scoring> {
  const { folds } = input.request;
  if (folds) return byFolds(input, frames, { classes, counts, folds }, ctx);
  const { evaluation: frame } = frames;
  if (frames.isEvaluationEmpty) {
    throw new UserError(
      "empty_evaluation",
      "features_evaluation has no rows to score on. Give it a larger share, or set it to None for no scores.",
    );
  }
  if (!frame) return UNSCORED;
  const [label, place] = [labelOf(input.request), classSql(classes)];
  const [found, part] = await Promise.all([
    tally(frame, classes, ctx),
    writeLabelled(frame, "evaluation", place, ctx),
  ]);
  const { rows } = part;
  const warnings = [
    ...missingLabels(label, "evaluation", frame.rows - frame.labelled),
    ...unknownTestLabels(label, found.unknown, classes, "evaluation"),
  ];
  if (rows === 0) return { ...UNSCORED, warnings };
  const evaluation: Evaluation = { method: "script", rows, fingerprint: fingerprint(frame.rowsDigest, rows) };
  return { evaluation, counts: found.counts, part, folds: [], warnings };
}
