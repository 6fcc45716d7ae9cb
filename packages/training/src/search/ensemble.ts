import { readFile } from "node:fs/promises";
import { ENSEMBLE, type Explanation, type Trained, UserError } from "@modelbuilder/contracts";
import { runTask, type TaskContext } from "@modelbuilder/engine";
import { assessCandidate } from "../assess.ts";
import type { ScoreKind } from "../scores.ts";
import { taskFile } from "../task-file.ts";
import { type Loss, lossFor, type SearchState, type Tried } from "./state.ts";

const MOST_MEMBERS = 12;
/** Of the members' numbers together, so that a gateway can always hold the ensemble. */
const MOST_BYTES = 60_000_000;
const ENGINE_LOSSES: Record<Loss, string> = {
  log_loss: "log_loss",
  rmse: "squared_error",
  mae: "absolute_error",
};

export interface Finished extends Tried {
  size?: number | null;
  libraries: Record<string, string>;
  /** Ids of stored files. */
  files: Trained["files"] | null;
}

export interface EnsembleInput
  extends Pick<SearchState<Finished>, "request" | "features" | "metric" | "candidates"> {
  fetchFile(id: string): Promise<string>;
}

/** What `training.ensemble:run` answers. */
interface Combined {
  kind: ScoreKind;
  /** One for each candidate that it was given. */
  weights: number[];
  slope: number | null;
  evaluation_scores: string;
  testing_scores: string | null;
  fit_seconds: number;
}

/** Combines a search's candidates. Its scores come from rows that had no say in the weights. */
export async function trainEnsemble(input: EnsembleInput, ctx: TaskContext): Promise<Trained> {
  const { request, features, fetchFile } = input;
  const loss = lossFor(input);
  // Those without probabilities cannot be averaged, and a custom estimator cannot be served online.
  const eligible = input.candidates.flatMap(({ status, metrics, size, files, ...candidate }) =>
    status === "succeeded" && metrics?.[loss] !== undefined && size && files?.scores
      ? [{ ...candidate, size, files, scores: files.scores }]
      : [],
  );
  if (eligible.length === 0) {
    throw new UserError(
      "no_members",
      "No candidate gives probabilities that could be combined and served online.",
    );
  }
  const candidates = await Promise.all(
    eligible.map(async ({ size, scores, files: { testing_scores } }) => ({
      size,
      scores: await fetchFile(scores),
      testing_scores: testing_scores ? await fetchFile(testing_scores) : null,
    })),
  );
  const task = {
    candidates,
    loss: ENGINE_LOSSES[loss],
    // Balanced classes shift the probabilities on purpose, and `calibrate` corrects more than their slope.
    calibrates: loss === "log_loss" && !request.balance_classes && !request.calibrate,
    most_members: MOST_MEMBERS,
    most_size: MOST_BYTES,
    seed: request.seed,
  };
  const combined = await runTask<Combined>(ctx, "training.ensemble:run", task, { spark: false, threads: 1 });
  const members = eligible
    .map((candidate, at) => ({ ...candidate, weight: combined.weights[at] as number }))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight);

  const byColumn = new Map<string, number>();
  for (const { files, weight } of members) {
    const { importances }: Explanation = JSON.parse(
      await readFile(await fetchFile(files.explanation), "utf8"),
    );
    for (const { feature, importance } of importances) {
      byColumn.set(feature, (byColumn.get(feature) ?? 0) + weight * importance);
    }
  }
  const { slope } = combined;
  const size = members.reduce((sum, member) => sum + member.size, 0);
  const trained = await assessCandidate(
    {
      ...combined,
      evaluation_scores: await taskFile(ctx.scratch, combined.evaluation_scores),
      testing_scores: combined.testing_scores && (await taskFile(ctx.scratch, combined.testing_scores)),
      model: null,
      members: members.map(({ id, weight }) => ({ id, weight })),
      importances: { method: "members", byColumn },
      facts: { members: members.length, chosen_from: eligible.length },
      warnings: [],
      libraries: Object.assign({}, ...members.map(({ libraries }) => libraries)),
    },
    {
      request,
      features,
      plan: { id: ENSEMBLE, classifier: ENSEMBLE },
      params: {},
      calibration: slope === null ? null : { slope, intercepts: features.classes.map(() => 0) },
    },
    ctx,
  );
  return { ...trained, size };
}
