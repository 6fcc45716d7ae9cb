import { stat } from "node:fs/promises";
import { type Column, predictionName } from "@modelbuilder/contracts";
import type { CandidateRecord, JobOf } from "@modelbuilder/store";
import { describeTable } from "@modelbuilder/tables";
import { PREDICTION_COLUMNS } from "@modelbuilder/training";
import pLimit from "p-limit";
import type { StageContext } from "./context.ts";
import type { MadeDataset } from "./outcome.ts";

/** The profile of a long table takes memory of its own. */
const PROFILES_AT_ONCE = 2;

/** The dataset of each candidate's predictions for the build's test table. */
export async function predictionDatasets(
  context: StageContext,
  job: JobOf<"build">,
  candidates: CandidateRecord[],
): Promise<MadeDataset[]> {
  const { test } = job.inputs;
  const predicted = candidates.flatMap(({ files, ...candidate }) =>
    files?.predictions ? [{ ...candidate, file: files.predictions }] : [],
  );
  const [first, ...others] = predicted;
  if (!test || !first) return [];

  const describe = async (candidate: typeof first, known: Column[]): Promise<MadeDataset> => {
    const { id, classifier, params, fit_seconds, metrics, test_metrics, file } = candidate;
    const path = await context.files.fetch(file);
    const { rows, columns } = await describeTable(path, context.signal, known);
    const scores = { classifier, fit_seconds, metrics };
    const head = { job_id: job._id, candidate: id, ...scores, test_metrics, params, classes: job.classes };
    return {
      ref: { name: predictionName(test.name, classifier), revision: `${job._id}-${classifier}` },
      contents: {
        file,
        bytes: (await stat(path)).size,
        rows,
        columns,
        warnings: [],
        detected: null,
        origin: { dataset: test.name },
        scores,
      },
      collectionHead: job.request.publish ? head : null,
    };
  };
  const made = await describe(first, []);
  // All candidates' files hold the same test rows, which need only one profile.
  const shared = made.contents.columns.filter(({ name }) => !PREDICTION_COLUMNS.includes(name));
  const limit = pLimit(PROFILES_AT_ONCE);
  return [made, ...(await Promise.all(others.map((other) => limit(describe, other, shared))))];
}
