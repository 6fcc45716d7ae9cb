import { z } from "zod";

export const METRIC_NAMES = ["accuracy", "f1", "auc", "precision", "recall", "pr_auc", "log_loss"] as const;
export const metricNameSchema = z.enum(METRIC_NAMES);
export type MetricName = z.infer<typeof metricNameSchema>;

/** A metric that does not apply is left out. */
export const metricsSchema = z.partialRecord(metricNameSchema, z.number());
export type Metrics = z.infer<typeof metricsSchema>;

export function defaultMetric(classCount: number): MetricName {
  return classCount === 2 ? "auc" : "f1";
}

export function lowerIsBetter(metric: MetricName): boolean {
  return metric === "log_loss";
}

/** Orders the best first, and whatever lacks the metric last. */
export function compareScores(metric: MetricName, a: Metrics | null, b: Metrics | null): number {
  const [first, second] = [a?.[metric], b?.[metric]];
  if (first === undefined || second === undefined) {
    return Number(first === undefined) - Number(second === undefined);
  }
  return lowerIsBetter(metric) ? first - second : second - first;
}
