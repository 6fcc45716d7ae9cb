import { BUILT_IN, builtInClassifier } from "./classifiers/table.ts";
import { UserError } from "./errors.ts";
import type { BuildRequest, Task } from "./requests.ts";
import { CLASSIFICATION_METRICS, REGRESSION_METRICS, taskOfMetric } from "./scores.ts";

/** The fields that name a column for the split to go by. */
export const SPLIT_FIELDS = ["group_by", "time_column", "weight_column"] as const;

const CLASS_FIELDS = ["positive_class", "threshold", "calibrate", "balance_classes"] as const;

/** The fields that are set and only make sense for classes. */
function classFields(request: BuildRequest): string[] {
  return CLASS_FIELDS.filter((field) =>
    field === "positive_class" ? request[field] !== undefined : (request[field] ?? false) !== false,
  );
}

function listed({ classificators_list }: BuildRequest): string[] {
  return classificators_list.map((item) => (typeof item === "string" ? item : item.classifier));
}

/** The task as far as the request settles it. Null for a search that leaves it to the label. */
export function impliedTask(request: BuildRequest): Task | null {
  if (request.task) return request.task;
  if (!request.search) return "classification";
  if (request.metric) return taskOfMetric(request.metric);
  const needsClasses = (id: string): boolean => BUILT_IN.has(id) && !BUILT_IN.get(id)?.forNumbers;
  return classFields(request).length > 0 || listed(request).some(needsClasses) ? "classification" : null;
}

/** Refuses what does not go with the task. */
export function checkTask(request: BuildRequest, task: Task): void {
  const { metric } = request;
  if (metric && taskOfMetric(metric) !== task) {
    const choices = (task === "regression" ? REGRESSION_METRICS : CLASSIFICATION_METRICS).join(", ");
    throw new UserError(
      "conflicting_fields",
      `The metric ${metric} does not score a ${task}. Set "task" to "${taskOfMetric(metric)}", or choose one of ${choices}.`,
    );
  }
  for (const id of listed(request)) builtInClassifier(id, task);
  const unfit = task === "regression" ? classFields(request) : [];
  if (unfit.length === 0) return;
  throw new UserError(
    "conflicting_fields",
    `A regression predicts a number, and ${unfit.join(" and ")} can only work with classes. Leave ${unfit.length > 1 ? "them" : "it"} out.`,
  );
}

/** Refuses ways to split that contradict each other or the label. */
export function checkSplitFields(request: BuildRequest): void {
  const refuse = (message: string): never => {
    throw new UserError("conflicting_fields", message);
  };
  for (const field of SPLIT_FIELDS) {
    if (request[field] === (request.label ?? "label"))
      refuse(`${field} names the label. Name another column.`);
  }
  if (request.search && request.evaluation_fraction === 0) {
    refuse(
      "A search compares its candidates on rows that are set aside, so evaluation_fraction cannot be 0. Leave it out.",
    );
  }
}
