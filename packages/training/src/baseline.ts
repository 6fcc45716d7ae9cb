import {
  type Baseline,
  compareScores,
  type Features,
  type MetricName,
  type Metrics,
  type Scalar,
  type Warning,
} from "@modelbuilder/contracts";
import { LEAST_PROBABILITY } from "./metrics/assess.ts";
import { confusionMetrics, sum, weightedMean } from "./metrics/confusion.ts";

/** The best of several candidates that know nothing seldom passes chance by this many standard errors. */
const STANDARD_ERRORS = 2.5;

const CURE =
  "The features may say little about the label. Check the label, and add columns or rows that bear on it.";

/** The scores of always answering the commonest training class, with the classes' shares as probabilities. */
export function baselineOf(features: Features): Baseline | null {
  const { classes, training_counts: trained, evaluation_counts: scored } = features;
  if (!scored || sum(scored) === 0) return null;
  const commonest = trained.indexOf(Math.max(...trained));
  const metrics = confusionMetrics(
    scored.map((count) => classes.map((_, index) => (index === commonest ? count : 0))),
  );
  const shares = scored.map((count) => count / sum(scored));
  if (!shares.includes(1)) {
    metrics.auc = 0.5;
    metrics.pr_auc = classes.length === 2 ? shares[1] : weightedMean(shares, scored);
  }
  const losses = trained.map((count) => -Math.log(Math.max(count / sum(trained), LEAST_PROBABILITY)));
  metrics.log_loss = weightedMean(losses, scored);
  return { class: classes[commonest] as Scalar, metrics };
}

/** Says so when the best candidate does not beat the baseline, or beats it by no more than luck would. */
export function baselineWarnings(features: Features, metric: MetricName, best: Metrics | null): Warning[] {
  const baseline = baselineOf(features);
  if (!baseline || !best || !features.evaluation_counts) return [];
  const warn = (finding: string): Warning[] => [
    { code: "no_better_than_baseline", message: `${finding} ${CURE}`, columns: [features.label] },
  ];
  const compared = (name: MetricName): string =>
    `The best candidate's ${name} is ${best[name]?.toFixed(3)}, and always answering ` +
    `${JSON.stringify(baseline.class)} gets ${baseline.metrics[name]?.toFixed(3)}.`;

  const isComparable = best[metric] !== undefined && baseline.metrics[metric] !== undefined;
  if (isComparable && compareScores(metric, best, baseline.metrics) >= 0) return warn(compared(metric));

  // Guessing at random beats the baseline's f1 with ease, so luck is judged by AUC or accuracy.
  const judged = best.auc === undefined ? "accuracy" : "auc";
  const [score, chance] = [best[judged], baseline.metrics[judged]];
  if (score === undefined || chance === undefined) return [];
  const counts = features.evaluation_counts;
  const error =
    judged === "auc" ? errorOfChanceAuc(counts) : Math.sqrt((chance * (1 - chance)) / sum(counts));
  if (score > chance + STANDARD_ERRORS * error) return [];
  return warn(`${compared(judged)} On ${sum(counts)} evaluation rows, luck alone can do as well.`);
}

/** The standard error of the Mann-Whitney statistic, averaged over the classes as the AUC is. */
function errorOfChanceAuc(counts: number[]): number {
  const total = sum(counts);
  const present = counts.filter((count) => count > 0);
  return weightedMean(
    present.map((count) => Math.sqrt((total + 1) / (12 * count * (total - count)))),
    present,
  );
}
