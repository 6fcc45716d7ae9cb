import type { Cure } from "@modelbuilder/contracts";
import type { Lots } from "../lots.ts";
import type { Target } from "../quick-model/inputs.ts";
import { seeded } from "../quick-model/random.ts";
import type { Recall } from "../quick-model/recall.ts";
import { metricName, type Predictions, score, scoredRows, squaredError } from "../quick-model/score.ts";
import type { Split } from "../quick-model/trial.ts";
import { mean, type Sample, type Subject } from "../sample.ts";

/** The quick model's score as the build splits its rows, and under an honest split. */
export interface Gap {
  metric: string;
  here: number;
  honest: number;
  /** How far the gap is from luck, in standard errors. */
  certainty: number;
}

/** Gaps of R² are about twice those of AUC. Near a perfect score a smaller gap matters, down to `least`. */
const MATERIAL = { usual: 0.025, least: 0.01, shareOfError: 1 / 3 };
const CURE_FOLDS = 5;

/**
 * `exposure` is how much of a random split's leak the build's own split has. Below 1, the other rows count
 * with their honest predictions on both sides.
 */
export function gapBetween(target: Target, random: Predictions, honest: Predictions, exposure = 1): Gap {
  const rows = scoredRows(target, random, honest);
  const here = random.slice();
  const draw = seeded(3);
  for (const row of rows) {
    const start = row * target.outputs;
    if (draw() >= exposure) here.set(honest.subarray(start, start + target.outputs), start);
  }
  const gains = rows.map((row) => squaredError(target, honest, row) - squaredError(target, here, row));
  const gain = mean(gains);
  const error = Math.sqrt(mean(gains.map((value) => (value - gain) ** 2)) / rows.length);
  return {
    metric: metricName(target),
    here: score(target, here, rows),
    honest: score(target, honest, rows),
    certainty: gain / error || 0,
  };
}

/** Whether `recall` can judge this label and split. Under any other split, neighbours may be copies or later rows. */
export const canRecall = ({ outputs }: Target, { together, time }: Split): boolean =>
  outputs <= 2 && together.length === 0 && time === null;

/** The gap that remembering a row's neighbours makes. It is as certain as their errors agree. */
export function recallGap(target: Target, { recalled, without, certainty }: Recall, exposure?: number): Gap {
  return { ...gapBetween(target, recalled, without, exposure), certainty };
}

/** Whether the gap is wide enough to mislead, `times` over, and too certain to be luck. */
export function flatters(
  { metric, here, honest, certainty }: Gap,
  leastCertainty: number,
  times = 1,
): boolean {
  const [scale, chance] = metric === "AUC" ? [1, 0.5] : [2, 0];
  // Doing worse than chance on the honest split makes no score look better.
  const floor = Math.max(chance, honest);
  const needed = Math.min(
    scale * MATERIAL.usual,
    Math.max(scale * MATERIAL.least, MATERIAL.shareOfError * (1 - floor)),
  );
  return here - floor >= times * needed && certainty >= leastCertainty;
}

/** `where` names the rows of the honest split. */
export function bothFigures({ metric, here, honest }: Gap, where: string): string {
  const digits = here - honest < 0.03 ? 3 : 2;
  return `A quick model gets ${metric} ${here.toFixed(digits)} as the rows are split here, and ${honest.toFixed(digits)} on ${where}.`;
}

/** How often a scored row shares its lot with a training row, next to how often it would in a random split. */
export function exposureOf({ scoring }: Subject, { folds }: Sample, { of, sizes }: Lots): number {
  if (scoring === "own") return 1;
  const learnt = new Set(of.filter((_, row) => (folds[row] as number) < 0));
  const scored = of.filter((_, row) => (folds[row] as number) >= 0);
  const heldShare = scored.length / of.length;
  const expected = mean(Array.from(of, (lot) => 1 - heldShare ** ((sizes[lot] as number) - 1)));
  return scored.filter((lot) => learnt.has(lot)).length / scored.length / expected || 0;
}

/** What to say and set so that the build splits by a column. A split that the user made is theirs to mend. */
export function splitCure(
  { scoring, request }: Subject,
  field: "group_by" | "time_column",
  column: string,
): { advice: string; cure?: Cure } {
  const setting = `"${field}": ${JSON.stringify(column)}`;
  if (scoring === "own") return { advice: `set ${setting}`, cure: { [field]: column } };
  if (request.preprocessor_code === undefined)
    return { advice: `set ${setting} in place of "evaluation_filename"` };
  return {
    advice: `split by that column in the script, or set ${setting} and "folds": ${CURE_FOLDS}`,
    cure: { [field]: column, folds: CURE_FOLDS },
  };
}
