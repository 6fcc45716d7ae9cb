import { stat } from "node:fs/promises";
import { type Column, predictionName } from "@modelbuilder/contracts";
import type { CandidateRecord, JobOf } from "@modelbuilder/store";
import { describeTable } from "@modelbuilder/tables";
import { PREDICTION_COLUMNS } from "@modelbuilder/training";
import type { StageContext } from "./context.ts";
import type { MadeDataset } from "./outcome.ts";

/** The dataset of each candidate's predictions for the build's test table. */
export async function predictionDatasets(
  context: StageContext,
  job: JobOf<"build">,
  candidates: CandidateRecord[],
): Promise<MadeDataset[]> {
  const { test } = job.inputs;
  const made: MadeDataset[] = [];
  let testColumns: Column[] = [];
  for (const { id, classifier, params, fit_seconds, metrics, test_metrics, files } of candidates) {
    if (!test || !files?.predictions) continue;
    const path = await context.files.fetch(files.predictions);
    const { rows, columns } = await describeTable(path, context.signal, testColumns);
    // All candidates' files hold the same test rows, which need only one profile.
    testColumns = columns.filter(({ name }) => !PREDICTION_COLUMNS.includes(name));
    const scores = { classifier, fit_seconds, metrics };
    const head = { job_id: job._id, candidate: id, ...scores, test_metrics, params, classes: job.classes };
    made.push({
      ref: { name: predictionName(test.name, classifier), revision: `${job._id}-${classifier}` },
      contents: {
        file: files.predictions,
        bytes: (await stat(path)).size,
        rows,
        columns,
        warnings: [],
        detected: null,
        origin: { dataset: test.name },
        scores,
      },
      collectionHead: job.request.publish ? head : null,
    });
  }
  return made;
}
