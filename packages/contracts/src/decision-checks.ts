import { UserError } from "./errors.ts";
import type { Features } from "./features.ts";
import type { BuildRequest } from "./requests.ts";
import type { MetricName } from "./scores.ts";

export const MOVED_BY_THRESHOLD: MetricName[] = [
  "f1_positive",
  "balanced_accuracy",
  "accuracy",
  "f1",
  "precision",
  "recall",
];

/** What can be said of a request's metric, threshold and calibration before its data is read. */
export function checkDecisionFields(request: BuildRequest): void {
  const { threshold } = request;
  if (request.evaluation_fraction === 0) requireNoHeldOutUse(request, "evaluation_fraction is 0");
  if (typeof threshold !== "object") return;
  if ("maximize" in threshold && !MOVED_BY_THRESHOLD.includes(threshold.maximize)) {
    const detail = `No threshold changes ${threshold.maximize}. Maximize one of ${MOVED_BY_THRESHOLD.join(", ")}.`;
    throw new UserError("invalid_request", detail);
  }
  if (
    "false_positive_cost" in threshold &&
    threshold.false_positive_cost + threshold.false_negative_cost === 0
  ) {
    throw new UserError(
      "invalid_request",
      "Both costs of the threshold are 0. Give at least one mistake a cost.",
    );
  }
}

/** The same once the label and the split are known, so that a build fails once and not in each candidate. */
export function checkDecision(request: BuildRequest, features: Features): void {
  const { label, classes, evaluation, evaluation_counts } = features;
  if (request.metric === "f1_positive" && classes.length !== 2) {
    const detail = `f1_positive needs a label of two classes, but "${label}" has ${classes.length}. Choose f1 or balanced_accuracy.`;
    throw new UserError("invalid_request", detail);
  }
  if (!evaluation || evaluation.rows === 0) requireNoHeldOutUse(request, "this build has none");
  else if (evaluation_counts?.filter(Boolean).length === 1)
    requireNoHeldOutUse(request, "those are all of one class");
}

function requireNoHeldOutUse({ threshold, calibrate }: BuildRequest, lack: string): void {
  if (!calibrate && typeof threshold !== "object") return;
  const [what, instead] = calibrate
    ? ["calibrate", "leave it out"]
    : ["A rule for threshold", "give a number"];
  const detail = `${what} needs rows that are held out from fitting, but ${lack}. Use folds or hold out more rows, or ${instead}.`;
  throw new UserError("no_held_out_rows", detail);
}
