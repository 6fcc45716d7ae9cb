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
import { parquetSource, quoteText } from "@modelbuilder/tables";
import { assessCandidate } from "./assess.ts";
import { candidateParams } from "./candidate-params.ts";
import { fit } from "./fit.ts";
import { importancesOf } from "./importances.ts";
import { fetchLayout, type LocalSplit, presentClasses } from "./splits.ts";
import { select } from "./sql.ts";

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

  const fitted = result.saved ? await readSaved(result.saved, plan.classifier, params, data.final) : null;
  const folder = await mkdtemp(join(ctx.scratch, "results-"));
  const trained = await assessCandidate(
    {
      ...result,
      evaluation_scores: await inOneFile(
        result.evaluation_scores,
        join(folder, "evaluation.parquet"),
        signal,
      ),
      testing_scores: await inOneFile(
        [result.testing_scores ?? []].flat(),
        join(folder, "testing.parquet"),
        signal,
      ),
      importances: await importancesOf(result.importances, fitted, data.final, signal),
      facts: { features: data.final.slots.length, ...result.facts, ...(fitted && factsOf(fitted, classes)) },
      warnings: [...(settled?.warnings ?? []), ...result.warnings],
    },
    { request, features, plan, params },
    ctx,
  );
  trained.files.scorer = null;
  if (fitted && features.unscorable === null) {
    trained.files.scorer = join(folder, "scorer.json");
    const recipe: unknown = JSON.parse(await readFile(await fetch(layout.recipe), "utf8"));
    await writeFile(
      trained.files.scorer,
      JSON.stringify({ format: EXPORT_FORMAT, classes, recipe, classifier: fitted }),
    );
  }
  return trained;
}

/** The engine's scores of each fold as one scores file. */
async function inOneFile(folds: string[], path: string, signal: AbortSignal): Promise<string | null> {
  if (folds.length === 0) return null;
  const all = folds
    .map((file, fold) => `SELECT *, ${fold} AS fold FROM ${parquetSource(file)}`)
    .join(" UNION ALL ");
  await select(
    `COPY (SELECT row_number() OVER () AS "row", * FROM (${all})) TO ${quoteText(path)} (FORMAT parquet)`,
    signal,
  );
  return path;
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
