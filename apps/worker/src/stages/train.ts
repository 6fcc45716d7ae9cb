import { train } from "@modelbuilder/training";
import { jobOf, type StageContext, saveAll } from "../context.ts";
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

  const files = await saveAll(context, paths);
  await context.flush();
  if (!(await attempt.endCandidate({ ...scores, status: "succeeded", files }))) throw new LeaseLost();
}
