import type {
  Baseline,
  FeaturePart,
  Features,
  FetchFile,
  LayoutFiles,
  Metrics,
  Scalar,
} from "@modelbuilder/contracts";
import { LEAST_PROBABILITY } from "@modelbuilder/scoring";
import { partRows } from "@modelbuilder/tables";
import { sum, tallyMetrics, weightedMean } from "./metrics/confusion.ts";
import { select } from "./sql.ts";

/** The labels of a build's parts, each as a relation of `label` and `weight`. */
export interface Labels {
  /** What the saved model learns from. */
  training: string;
  /** One for each fold, or for the hold-out. */
  splits: { training: string; evaluation: string }[];
}

export async function labelsOf({ layouts, splitting }: Features, fetch: FetchFile): Promise<Labels> {
  const { final, folds } = Object.values(layouts)[0] as LayoutFiles;
  const relation = async (part: FeaturePart): Promise<string> => {
    const rows = partRows({ ...part, files: await Promise.all(part.files.map((name) => fetch(name))) });
    return `(SELECT label, ${splitting.weighted ? "weight" : "1.0::DOUBLE AS weight"} FROM ${rows} WHERE label IS NOT NULL)`;
  };
  const splits = [];
  for (const { training, evaluation } of [...folds, final]) {
    if (evaluation)
      splits.push({ training: await relation(training), evaluation: await relation(evaluation) });
  }
  return { training: await relation(final.training), splits };
}

/** Always answers the commonest training class, with the classes' shares as probabilities. */
export async function commonestClass(
  features: Features,
  labels: () => Promise<Labels>,
  signal: AbortSignal,
): Promise<Baseline | null> {
  const { classes, positive, training_counts, evaluation_counts } = features;
  if (!evaluation_counts) return null;
  const weigh = async (parts: string[]): Promise<number[]> => {
    const query = `SELECT label, fsum(weight) AS weight FROM (FROM ${parts.join(" UNION ALL FROM ")}) GROUP BY label`;
    const rows = await select<{ label: number; weight: number }>(query, signal);
    return classes.map((_, index) => rows.find(({ label }) => label === index)?.weight ?? 0);
  };
  const weighted = features.splitting.weighted ? await labels() : null;
  const trained = weighted ? await weigh([weighted.training]) : training_counts;
  const scored = weighted
    ? await weigh(weighted.splits.map(({ evaluation }) => evaluation))
    : evaluation_counts;
  if (sum(scored) === 0) return null;

  const commonest = trained.indexOf(Math.max(...trained));
  const only = (amount: number): Float64Array =>
    new Float64Array(classes.length).map((_, index) => (index === commonest ? amount : 0));
  const tally = {
    support: new Float64Array(scored),
    predicted: only(sum(scored)),
    hits: only(scored[commonest] as number),
  };
  const metrics = tallyMetrics(tally, positive);
  const shares = scored.map((count) => count / sum(scored));
  if (!shares.includes(1)) {
    metrics.auc = 0.5;
    metrics.pr_auc = positive === null ? weightedMean(shares, scored) : shares[positive];
  }
  const losses = trained.map((count) => -Math.log(Math.max(count / sum(trained), LEAST_PROBABILITY)));
  metrics.log_loss = weightedMean(losses, scored);
  return { class: classes[commonest] as Scalar, metrics };
}

/** Always answers the training mean. Each fold has its own, and a metric is the mean over folds, as a candidate's is. */
export async function meanLabel(
  features: Features,
  labels: Labels,
  signal: AbortSignal,
): Promise<Baseline | null> {
  const folds: { rmse: number; mae: number; r2: number | null }[] = [];
  for (const { training, evaluation } of labels.splits) {
    const meanOf = (part: string): string => `(SELECT fsum(weight * label) / fsum(weight) FROM ${part})`;
    folds.push(
      ...(await select<(typeof folds)[number]>(
        `SELECT sqrt(fsum(weight * error ** 2) / fsum(weight)) AS rmse,
                fsum(weight * abs(error)) / fsum(weight) AS mae,
                CASE WHEN min(label) < max(label) THEN 1 - fsum(weight * error ** 2) / fsum(weight * gap ** 2) END AS r2
         FROM (SELECT *, label - ${meanOf(training)} AS error, label - ${meanOf(evaluation)} AS gap FROM ${evaluation})
         WHERE weight > 0 HAVING count(*) > 0`,
        signal,
      )),
    );
  }
  if (folds.length === 0 || !features.label_summary) return null;
  const metrics: Metrics = {};
  for (const name of ["rmse", "mae", "r2"] as const) {
    const mean = sum(folds.map((fold) => fold[name] ?? Number.NaN)) / folds.length;
    // Threads add in no fixed order, which shows in the last digits. The same request must give the same result.
    if (Number.isFinite(mean)) metrics[name] = Number(mean.toPrecision(11));
  }
  return { class: features.label_summary.mean, metrics };
}
