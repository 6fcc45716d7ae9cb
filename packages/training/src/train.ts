import {
  type BuildRequest,
  builtInClassifier,
  type CandidatePlan,
  type Features,
  type FetchFile,
  layoutFiles,
  layoutOf,
  type Trained,
  type Warning,
} from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { factsOf } from "@modelbuilder/scoring";
import { assessCandidate } from "./assess.ts";
import { candidateParams } from "./candidate-params.ts";
import { fit } from "./fit.ts";
import { importancesOf } from "./importances.ts";
import { MOST_SCORER_BYTES, readMember } from "./members.ts";
import { fetchLayout } from "./splits.ts";

interface TrainInput {
  request: BuildRequest;
  plan: CandidatePlan;
  features: Features;
  fetch: FetchFile;
  /** In a search with a budget, the time in which a learner that can stop half way should be done. */
  seconds?: number | null;
}

const TOO_LARGE: Warning = {
  code: "model_too_large",
  message:
    "The model is too large for online prediction and the JSON export, and predicts by batch only. " +
    "Fewer or shallower trees would make it smaller.",
};

/** The train stage of one candidate: from feature files to its model, metrics, predictions and explanation. */
export async function train(input: TrainInput, ctx: TaskContext): Promise<Trained> {
  const { request, plan, features, fetch, seconds = null } = input;
  const { seed, balance_classes: balance } = request;
  const data = await fetchLayout(layoutFiles(features, layoutOf(plan.classifier)), fetch);
  const classifier = builtInClassifier(plan.classifier, features.task);
  const settled =
    classifier && (await candidateParams(classifier, plan, { features, seed, data }, ctx.signal));
  const what = classifier && settled ? { classifier, params: settled } : { code: customCode(request, plan) };
  const search = plan.search ?? (request.search ? { origin: "request" } : null);

  const began = performance.now();
  const result = await fit(
    { id: plan.classifier, what, features, data, seed, balance, search, seconds },
    ctx,
  );
  const { steps = 0, cut_short = false } = result.facts as { steps?: number; cut_short?: boolean };
  const trial = { seconds: Math.round(performance.now() - began) / 1000, steps, cut_short };

  // The engine knows the facts of its own learners' models. For the others, the scorer reads them.
  const [fitted = null] = classifier && classifier.layout !== "plain" ? await readMember(result.model) : [];
  const isTooLarge = classifier !== null && (result.size === null || result.size > MOST_SCORER_BYTES);
  const outcome = {
    ...result,
    importances: await importancesOf(result.importances, fitted, data, ctx.signal),
    facts: { features: data.slots.length, ...result.facts, ...(fitted && factsOf(fitted, features.classes)) },
    warnings: [...(settled?.warnings ?? []), ...result.warnings, ...(isTooLarge ? [TOO_LARGE] : [])],
  };
  const params = settled?.effective ?? result.params;
  const trained = await assessCandidate(outcome, { request, features, plan, params }, ctx);
  return { ...trained, size: isTooLarge ? null : result.size, trial };
}

function customCode(request: BuildRequest, plan: CandidatePlan): string {
  const item = request.classificators_list[plan.item];
  if (typeof item === "object" && item.code !== undefined) return item.code;
  throw new Error(`The request holds no code for the candidate ${plan.id}.`);
}
