import { layoutOf } from "@modelbuilder/contracts";
import { featurize } from "@modelbuilder/preprocess";
import { describeTable } from "@modelbuilder/tables";
import { predictBatch } from "@modelbuilder/training";
import { jobOf, type StageContext } from "../context.ts";
import { fetchManifest, fetchTable } from "../inputs.ts";
import { conclude, datasetOutcome } from "../outcome.ts";

export function predictStage(context: StageContext): Promise<void> {
  return conclude(context, async () => {
    const { request, input, source } = jobOf(context, "predict");
    const [{ manifest, fetch }, table, model] = await Promise.all([
      fetchManifest(context, source.manifest),
      fetchTable(context, input),
      context.files.fetch(source.model),
    ]);
    const { features } = manifest;
    const half = (start: number): StageContext => ({
      ...context,
      onProgress: (fraction) => context.onProgress(start + fraction / 2),
    });
    const featurized = await featurize(
      {
        request: source.request,
        features,
        layout: layoutOf(source.plan.classifier),
        table,
        training: () => fetchTable(context, source.training),
        fetch,
      },
      half(0),
    );
    const rows = await describeTable(await predictBatch({ features, model, featurized }, half(0.5)));
    const made = { ...rows, warnings: [...source.warnings, ...featurized.warnings] };
    return datasetOutcome(context, request.output, made, { origin: { dataset: input.name } });
  });
}
