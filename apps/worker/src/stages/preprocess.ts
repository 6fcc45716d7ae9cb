import { resolve } from "node:path";
import { buildMetric, layoutOf, orderWarnings } from "@modelbuilder/contracts";
import { preprocess } from "@modelbuilder/preprocess";
import { FORMAT, type Manifest } from "@modelbuilder/store";
import { baselineOf } from "@modelbuilder/training";
import { jobOf, type StageContext, saveAll } from "../context.ts";
import { LeaseLost, messageOf } from "../failures.ts";
import { fetchTable } from "../inputs.ts";

export async function preprocessStage(context: StageContext): Promise<void> {
  const { store, queue, attempt, log } = context;
  const { _id: jobId, request, inputs } = jobOf(context, "build");
  const [candidates, training, test, evaluation] = await Promise.all([
    store.candidates.of(jobId),
    fetchTable(context, inputs.training),
    inputs.test && fetchTable(context, inputs.test),
    inputs.evaluation && fetchTable(context, inputs.evaluation),
  ]);
  const layouts = [...new Set(candidates.map((candidate) => layoutOf(candidate.classifier)))];
  const { features, warnings, ...made } = await preprocess(
    { request, training, test, evaluation, layouts },
    context,
  );

  const paths = made.files.map((name): [string, string] => [name, resolve(context.scratch, name)]);
  const files = await saveAll(context, Object.fromEntries(paths));
  const manifest: Manifest = {
    format: FORMAT,
    features,
    files,
    kept: made.kept.flatMap((name) => files[name] ?? []),
  };
  const manifestId = await store.files.putJson(jobId, manifest);
  await context.flush();
  const job = await attempt.startTraining(
    {
      manifest: manifestId,
      warnings: orderWarnings(warnings),
      classes: features.classes,
      metric: buildMetric(request, features.classes.length),
      evaluation: features.evaluation,
      baseline: baselineOf(features),
    },
    [manifestId, ...Object.values(files)],
  );
  if (!job) throw new LeaseLost();
  await queue
    .add({ ...job, candidates })
    .catch((error) => log.warn({ cause: messageOf(error) }, "flow left to the reconciler"));
}
