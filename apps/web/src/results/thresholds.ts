import type { ThresholdPoint } from "@modelbuilder/contracts";

export function nearestPoint(points: ThresholdPoint[], wanted: number): number {
  const distances = points.map(({ threshold }) => Math.abs(threshold - wanted));
  return distances.indexOf(Math.min(...distances));
}

/** Laid out as a confusion matrix: rows are true classes, in the classes' order. Sums of weights are rounded. */
export function matrixAt(point: ThresholdPoint, positive: number): number[][] {
  const positiveFirst = [
    [point.true_positives, point.false_negatives],
    [point.false_positives, point.true_negatives],
  ].map((row) => row.map((count) => Number(count.toFixed(1))));
  return positive === 0 ? positiveFirst : positiveFirst.map((row) => row.toReversed()).toReversed();
}
