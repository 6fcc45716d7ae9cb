import type { Metrics } from "@modelbuilder/contracts";

/** Rows are true classes, columns predicted. */
export type Confusion = number[][];

export interface ClassFigures {
  precision: number;
  recall: number;
  f1: number;
  support: number;
}

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function weightedMean(values: number[], weights: number[]): number {
  return sum(values.map((value, index) => value * (weights[index] as number))) / sum(weights);
}

/** What has nothing to be divided by counts as 0, as in Spark. */
export function perClass(confusion: Confusion): ClassFigures[] {
  const share = (part: number, whole: number): number => (whole === 0 ? 0 : part / whole);
  return confusion.map((row, index) => {
    const hits = row[index] as number;
    const support = sum(row);
    const predicted = sum(confusion.map((other) => other[index] as number));
    return {
      precision: share(hits, predicted),
      recall: share(hits, support),
      f1: share(2 * hits, predicted + support),
      support,
    };
  });
}

/** Precision and recall are the positive class's where there are two, and otherwise weighted as f1 is. */
export function confusionMetrics(confusion: Confusion): Metrics {
  const figures = perClass(confusion);
  const supports = figures.map(({ support }) => support);
  const weighted = (name: keyof ClassFigures): number =>
    weightedMean(
      figures.map((figure) => figure[name]),
      supports,
    );
  const positive = figures.length === 2 ? figures[1] : undefined;
  return {
    accuracy: sum(confusion.map((row, index) => row[index] as number)) / sum(supports),
    f1: weighted("f1"),
    precision: positive?.precision ?? weighted("precision"),
    recall: positive?.recall ?? weighted("recall"),
  };
}
