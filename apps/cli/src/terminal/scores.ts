import { type MetricName, taskOfMetric } from "@modelbuilder/contracts";

/** A value in the label's units, which may be of any size. */
export function amount(value: number): string {
  return Math.abs(value) >= 10_000 ? value.toFixed(0) : value.toPrecision(5);
}

export function scoreText(metric: MetricName, value: number): string {
  return taskOfMetric(metric) === "regression" && metric !== "r2" ? amount(value) : value.toFixed(4);
}
