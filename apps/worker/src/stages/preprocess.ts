import { resolve } from "node:path";
import { defaultMetric, layoutOf, orderWarnings } from "@modelbuilder/contracts";
import { preprocess } from "@modelbuilder/preprocess";
import { type FileId, FORMAT, type Manifest } from "@modelbuilder/store";
import { baselineOf } from "@modelbuilder/training";
import pLimit from "p-limit";
import { jobOf, type StageContext, save } from "../context.ts";
import { LeaseLost, messageOf } from "../failures.ts";
import { fetchTable } from "../inputs.ts";

const UPLOADS_AT_ONCE = 4;

export async function preprocessStage(context: StageContext): Promise<void> {
  const { store, queue, attempt, log } = context;
  const { _id: jobId, request, inputs, candidates } = jobOf(context, "build");
  const [training, test, evaluation] = await Promise.all([
    fetchTable(context, inputs.training),
    inputs.test && fetchTable(context, inputs.test),
    inputs.evaluation && fetchTable(context, inputs.evaluation),
  ]);
  const layouts = [...new Set(candidates.map((candidate) => layoutOf(candidate.classifier)))];
  const { features, warnings, ...made } = await preprocess(
    { request, training, test, evaluation, layouts },
    context,
  );

  const files = await saveAll(context, made.files);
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
      metric: request.metric ?? defaultMetric(features.classes.length),
      evaluation: features.evaluation,
      baseline: baselineOf(features),
    },
    [manifestId, ...Object.values(files)],
  );
  if (!job) throw new LeaseLost();
  await queue.add(job).catch((error) => log.warn({ cause: messageOf(error) }, "flow left to the reconciler"));
}

async function saveAll(context: StageContext, names: string[]): Promise<Record<string, FileId>> {
  const limit = pLimit(UPLOADS_AT_ONCE);
  const entry = async (name: string): Promise<[string, FileId]> => [
    name,
    await save(context, resolve(context.scratch, name)),
  ];
  try {
    return Object.fromEntries(await Promise.all([...new Set(names)].map((name) => limit(entry, name))));
  } finally {
    limit.clearQueue();
  }
}
