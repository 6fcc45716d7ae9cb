import { NO_DECISION } from "@modelbuilder/contracts";
import { featurize } from "@modelbuilder/preprocess";
import type { FileId } from "@modelbuilder/store";
import { describeTable } from "@modelbuilder/tables";
import { predictBatch } from "@modelbuilder/training";
import { jobOf, type StageContext } from "../context.ts";
import { fetchManifest, fetchTable } from "../inputs.ts";
import { conclude, datasetOutcome } from "../outcome.ts";

export function predictStage(context: StageContext): Promise<void> {
  return conclude(context, async () => {
    const { request, input, source } = jobOf(context, "predict");
    // A job of format 1 names one model file, and no decision.
    const {
      members: stored = [{ classifier: source.plan.classifier, weight: 1, model: source.model as FileId }],
      decision = NO_DECISION,
    } = source;
    const [{ manifest, fetch }, table, members] = await Promise.all([
      fetchManifest(context, source.manifest),
      fetchTable(context, input),
      Promise.all(
        stored.map(async (member) => ({ ...member, model: await context.files.fetch(member.model) })),
      ),
    ]);
    const { features } = manifest;
    const given = {
      request: source.request,
      features,
      table,
      training: () => fetchTable(context, source.training),
      fetch,
    };
    const { path, warnings } = await predictBatch(
      { features, members, decision, featurize: (layout, ctx) => featurize({ ...given, layout }, ctx) },
      context,
    );
    const made = { ...(await describeTable(path)), warnings: [...source.warnings, ...warnings] };
    const origin = { dataset: input.name };
    return datasetOutcome(context, request.output, made, { origin, classes: features.classes });
  });
}
