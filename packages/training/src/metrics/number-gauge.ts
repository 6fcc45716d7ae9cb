import { type MetricName, type Metrics, REGRESSION_METRICS } from "@modelbuilder/contracts";
import type { Scores } from "../scores.ts";
import type { Gauge } from "./measure.ts";

export class NumberGauge implements Gauge {
  private weight = 0;
  private mean = 0;
  /** Weighted sums: of the labels' squared distances from their mean, and of the errors. */
  private spread = 0;
  private squared = 0;
  private absolute = 0;

  add({ label, prediction, weight }: Scores): void {
    for (let row = 0; row < label.length; row++) {
      const amount = weight[row] as number;
      if (amount === 0) continue;
      const actual = label[row] as number;
      const error = actual - (prediction[row] as number);
      // Welford's update, as a label's spread may be tiny beside its mean.
      const gap = actual - this.mean;
      this.weight += amount;
      this.mean += gap * (amount / this.weight);
      this.spread += amount * gap * (actual - this.mean);
      this.squared += amount * error * error;
      this.absolute += amount * Math.abs(error);
    }
  }

  /** Labels that are all equal have no r2. */
  metrics(): Metrics {
    const { weight, spread, squared, absolute } = this;
    const all = { rmse: Math.sqrt(squared / weight), mae: absolute / weight, r2: 1 - squared / spread };
    return Object.fromEntries(Object.entries(all).filter(([, value]) => Number.isFinite(value)));
  }

  lacking(): MetricName[] {
    const metrics = this.metrics();
    return REGRESSION_METRICS.filter((name) => !(name in metrics));
  }

  slopes(metric: MetricName): (rows: Scores) => Float64Array {
    const { weight, mean, spread, squared, absolute } = this;
    const rmse = Math.sqrt(squared / weight);
    const slope = (actual: number, error: number): number => {
      if (metric === "mae") return (Math.abs(error) - absolute / weight) / weight;
      if (metric === "r2") return ((squared / spread) * (actual - mean) ** 2 - error ** 2) / spread;
      return rmse === 0 ? 0 : (error ** 2 - rmse ** 2) / (2 * rmse * weight);
    };
    return ({ label, prediction }) =>
      label.map((actual, row) => slope(actual, actual - (prediction[row] as number)));
  }
}
