import { z } from "zod";

export const CLASSIFICATION_METRICS = [
  "accuracy",
  "f1",
  "auc",
  "precision",
  "recall",
  "pr_auc",
  "log_loss",
  "f1_positive",
  "balanced_accuracy",
] as const;
export const REGRESSION_METRICS = ["rmse", "mae", "r2"] as const;
export const METRIC_NAMES = [...CLASSIFICATION_METRICS, ...REGRESSION_METRICS] as const;
export const metricNameSchema = z.enum(METRIC_NAMES);
export type MetricName = z.infer<typeof metricNameSchema>;

/** A metric that does not apply is left out. */
export const metricsSchema = z.partialRecord(metricNameSchema, z.number());
export type Metrics = z.infer<typeof metricsSchema>;

export function taskOfMetric(metric: MetricName): "classification" | "regression" {
  return (REGRESSION_METRICS as readonly MetricName[]).includes(metric) ? "regression" : "classification";
}

/** A label that is a number has no classes. */
export function defaultMetric(classCount: number, isSearch = false): MetricName {
  if (classCount === 0) return "rmse";
  if (classCount === 2) return "auc";
  return isSearch ? "log_loss" : "f1";
}

/** What a build ranks its candidates by. */
export function buildMetric(
  request: { metric?: MetricName; search?: unknown },
  classCount: number,
): MetricName {
  return request.metric ?? defaultMetric(classCount, Boolean(request.search));
}

export function lowerIsBetter(metric: MetricName): boolean {
  return metric === "log_loss" || metric === "rmse" || metric === "mae";
}

/** Orders the best first, and whatever lacks the metric last. */
export function compareScores(metric: MetricName, a: Metrics | null, b: Metrics | null): number {
  const [first, second] = [a?.[metric], b?.[metric]];
  if (first === undefined || second === undefined) {
    return Number(first === undefined) - Number(second === undefined);
  }
  return lowerIsBetter(metric) ? first - second : second - first;
}
