import { METRIC_NAMES, type Metrics } from "@modelbuilder/contracts";
import { parquetSource } from "@modelbuilder/tables";
import { select } from "../sql.ts";
import { type Confusion, confusionMetrics, sum, weightedMean } from "./confusion.ts";
import { type Ranking, rank } from "./ranking.ts";

/** Spark's floor, which keeps one confident mistake from making the log loss infinite. */
export const LEAST_PROBABILITY = 1e-15;

/** What a scores file has in `scores`, beside `label` and `prediction`: a list by class, or null. */
export type ScoreKind = "probability" | "margin" | "none";

export interface Assessment {
  metrics: Metrics;
  confusion: Confusion;
  /** Of the positive class, where there are two. */
  ranking: Ranking | null;
}

interface Scoring {
  classCount: number;
  kind: ScoreKind;
}

interface Cell {
  label: number;
  prediction: number;
  rows: number;
  scored: number;
  loss: number;
}

/** Takes the scores of no evaluation part, of one, or of each fold. `pooled` judges all their rows together. */
export async function evaluate(
  files: string[],
  scoring: Scoring,
  signal: AbortSignal,
): Promise<{ metrics: Metrics | null; std: Metrics | null; pooled: Assessment | null }> {
  const pooled = files.length === 0 ? null : await assess(files, scoring, signal);
  if (!pooled || files.length === 1) return { metrics: pooled?.metrics ?? null, std: null, pooled };
  const folds: Metrics[] = [];
  for (const file of files) folds.push((await assess([file], scoring, signal))?.metrics ?? {});
  return { ...acrossFolds(folds), pooled };
}

/** Measures the labelled rows of the engine's scores files. Null where there is none. */
export async function assess(
  files: string[],
  { classCount, kind }: Scoring,
  signal: AbortSignal,
): Promise<Assessment | null> {
  const source = parquetSource(files);
  const cells = await select<Cell>(
    `SELECT label, prediction, count(*)::DOUBLE AS rows, count(scores)::DOUBLE AS scored,
            fsum(-ln(greatest(scores[label + 1], ${LEAST_PROBABILITY}))) AS loss
     FROM ${source} WHERE label IS NOT NULL GROUP BY ALL ORDER BY ALL`,
    signal,
  );
  if (cells.length === 0) return null;
  const confusion = Array.from({ length: classCount }, () => new Array<number>(classCount).fill(0));
  for (const cell of cells) (confusion[cell.label] as number[])[cell.prediction] = cell.rows;

  const metrics = confusionMetrics(confusion);
  if (cells.some((cell) => cell.scored < cell.rows)) return { metrics, confusion, ranking: null };

  const supports = confusion.map(sum);
  const rankings = await rank(source, supports, signal);
  if (rankings.length > 0) {
    const weights = rankings.map(({ support }) => support);
    const average = (name: "auc" | "averagePrecision"): number =>
      weightedMean(
        rankings.map((ranking) => ranking[name]),
        weights,
      );
    metrics.auc = average("auc");
    metrics.pr_auc = steady(average("averagePrecision"));
  }
  if (kind === "probability") metrics.log_loss = steady(sum(cells.map(({ loss }) => loss)) / sum(supports));
  return { metrics, confusion, ranking: classCount === 2 ? (rankings[0] ?? null) : null };
}

/** The mean and the standard deviation of each metric that every fold has. */
function acrossFolds(folds: Metrics[]): { metrics: Metrics; std: Metrics } {
  const [mean, std]: [Metrics, Metrics] = [{}, {}];
  for (const name of METRIC_NAMES) {
    const values = folds.flatMap((fold) => fold[name] ?? []);
    if (values.length < folds.length) continue;
    const centre = sum(values) / values.length;
    mean[name] = centre;
    std[name] = Math.sqrt(sum(values.map((value) => (value - centre) ** 2)) / values.length);
  }
  return { metrics: mean, std };
}

/** Threads add in no fixed order, which shows in the last digits. The same request must give the same result. */
function steady(value: number): number {
  return Number(value.toPrecision(11));
}
