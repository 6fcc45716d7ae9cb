import { mkdtemp, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import {
  type BuildRequest,
  builtInClassifier,
  type CandidatePlan,
  type Features,
  type FetchFile,
  layoutFiles,
  layoutOf,
  type Params,
  type Trained,
} from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { EXPORT_FORMAT, type Fitted, factsOf, readFitted, type SavedModel } from "@modelbuilder/scoring";
import { candidateParams } from "./candidate-params.ts";
import { explain } from "./explanation.ts";
import { fit } from "./fit.ts";
import { importancesOf } from "./importances.ts";
import { assess, evaluate } from "./metrics/assess.ts";
import { writePredictionRows } from "./prediction-rows.ts";
import { fetchLayout, type LocalSplit, presentClasses } from "./splits.ts";

interface TrainInput {
  request: BuildRequest;
  plan: CandidatePlan;
  features: Features;
  fetch: FetchFile;
}

/** The train stage of one candidate: from feature files to its model, metrics, predictions and explanation. */
export async function train(input: TrainInput, ctx: TaskContext): Promise<Trained> {
  const { request, plan, features, fetch } = input;
  const { signal } = ctx;
  const { classes } = features;
  const layout = layoutFiles(features, layoutOf(plan.classifier));
  const data = await fetchLayout(layout, { fetch, classCount: classes.length }, signal);

  const classifier = builtInClassifier(plan.classifier);
  const build = { features, seed: request.seed, data };
  const settled = classifier && (await candidateParams(classifier, plan.params, build, signal));
  const estimator =
    classifier && settled
      ? { name: classifier.estimator, params: settled.set, binary: classifier.binary ?? false }
      : { code: customCode(request, plan), seed: request.seed };
  const result = await fit({ estimator, data, balance: request.balance_classes }, ctx);
  const params = settled?.effective ?? result.params;

  const scoring = { classCount: classes.length, kind: result.kind };
  const { metrics, std, pooled } = await evaluate(result.evaluation_scores, scoring, signal);
  const scores = result.testing_scores;
  const tested = scores && features.test_labelled ? await assess([scores], scoring, signal) : null;

  // A folder made after the task has ended holds nothing that a user's code put there.
  const folder = await mkdtemp(join(ctx.scratch, "results-"));
  const files: Trained["files"] = {
    model: result.model,
    explanation: join(folder, "explanation.json"),
    scorer: null,
    predictions: null,
  };
  if (scores) {
    files.predictions = join(folder, "predictions.parquet");
    await writePredictionRows({ rows: null, scores, kind: result.kind, classes }, files.predictions, signal);
  }

  const fitted = result.saved ? await readSaved(result.saved, plan.classifier, params, data.final) : null;
  if (fitted && features.unscorable === null) {
    files.scorer = join(folder, "scorer.json");
    const recipe: unknown = JSON.parse(await readFile(await fetch(layout.recipe), "utf8"));
    await writeFile(
      files.scorer,
      JSON.stringify({ format: EXPORT_FORMAT, classes, recipe, classifier: fitted }),
    );
  }
  const explanation = explain({
    classifier: plan.classifier,
    params,
    classes,
    slots: data.final.slots,
    importances: await importancesOf(result.importances, fitted, data.final, signal),
    assessment: pooled,
    facts: { ...result.facts, ...(fitted && factsOf(fitted, classes)) },
  });
  await writeFile(files.explanation, JSON.stringify(explanation));

  return {
    effective_params: params,
    fit_seconds: result.fit_seconds,
    metrics,
    metrics_std: std,
    test_metrics: tested?.metrics ?? null,
    metric_interval: null,
    influence: null,
    decision: { calibration: null, threshold: null, positive: null, interval: null },
    threshold: null,
    members: null,
    warnings: [...(settled?.warnings ?? []), ...result.warnings],
    libraries: result.libraries,
    files,
  };
}

function customCode(request: BuildRequest, plan: CandidatePlan): string {
  const item = request.classificators_list[plan.item];
  if (typeof item === "object" && item.code !== undefined) return item.code;
  throw new Error(`The request holds no code for the candidate ${plan.id}.`);
}

async function readSaved(
  path: string,
  id: string,
  params: Params,
  split: LocalSplit,
): Promise<Fitted | null> {
  const saved = JSON.parse(await readFile(path, "utf8")) as SavedModel[];
  const features = split.slots.map((slot) => slot.name);
  return readFitted(saved, { id, params, features, classes: presentClasses(split.counts) });
}
