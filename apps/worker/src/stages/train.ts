import { train } from "@modelbuilder/training";
import { jobOf, type StageContext, save } from "../context.ts";
import { LeaseLost } from "../failures.ts";
import { fetchManifest } from "../inputs.ts";

export async function trainStage(context: StageContext): Promise<void> {
  const { attempt } = context;
  const job = jobOf(context, "build");
  if (!attempt.candidate) throw new Error("The queue entry names no candidate.");
  const { id, classifier, params, item } = attempt.candidate;
  const { manifest, fetch } = await fetchManifest(context, job.manifest);
  const { files: paths, ...scores } = await train(
    { request: job.request, plan: { id, classifier, params, item }, features: manifest.features, fetch },
    context,
  );

  const [model, explanation, scorer, predictions] = await Promise.all([
    save(context, paths.model),
    save(context, paths.explanation),
    paths.scorer && save(context, paths.scorer),
    paths.predictions && save(context, paths.predictions),
  ]);
  const files = { model, explanation, scorer, predictions };
  const ids = Object.values(files).filter((file) => file !== null);
  await context.flush();
  if (!(await attempt.endCandidate({ ...scores, status: "succeeded", files }, ids))) throw new LeaseLost();
}
