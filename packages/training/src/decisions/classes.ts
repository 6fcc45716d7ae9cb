import { type Decision, type Features, NO_DECISION, UserError, type Warning } from "@modelbuilder/contracts";
import { calibrated, chosenClass } from "@modelbuilder/scoring";
import { filterRows, mapScores, type ScoreSource, type Scores } from "../scores.ts";
import type { Asked, Decided } from "../targets/target.ts";
import { fitCalibration } from "./calibration.ts";
import { crossFit } from "./cross-fit.ts";
import { solveThreshold } from "./threshold.ts";

/** Calibrates and sets the threshold, as far as the request asks for either. */
export async function decideClasses(
  held: ScoreSource | null,
  asked: Asked,
  features: Features,
): Promise<Decided> {
  const { request, id, kind, calibration: given = null } = asked;
  const { positive, classes, splitting } = features;
  const { threshold: wanted } = request;
  const rule = typeof wanted === "object" ? wanted : null;
  // A threshold speaks of probabilities, which a learner of margins has only once it is calibrated.
  const calibrates = !given && (request.calibrate === true || (wanted !== undefined && kind === "margin"));
  const fixed: Decision = { ...NO_DECISION, positive, threshold: typeof wanted === "number" ? wanted : null };
  if (kind === "none" && (calibrates || wanted !== undefined)) {
    const detail = `${id} gives neither probabilities nor margins, so threshold and calibrate cannot apply to it. Leave them out, or use another classifier.`;
    throw new UserError("no_probabilities", detail);
  }
  if (!calibrates && !rule) {
    const evaluation = held && mapScores(held, (rows) => applyDecisions(rows, fixed, () => fixed));
    return { decision: { ...fixed, calibration: given }, evaluation, warnings: [] };
  }

  const choose = (rows: Scores): (Decision & { precisionReached: number | null }) | null => {
    if (rows.label.every((index) => index === rows.label[0])) return null;
    const decision = { ...fixed, calibration: calibrates ? fitCalibration(rows) : null };
    if (!rule) return { ...decision, precisionReached: null };
    const solved = solveThreshold(
      rule,
      applyDecisions(rows, decision, () => decision),
      positive as number,
    );
    return { ...decision, ...solved };
  };
  const usable = held && usableRows(held.sample);
  const chosen = usable && choose(usable);
  if (!held || !usable || !chosen) {
    const why =
      request.calibrate || rule
        ? "calibrate and a rule for threshold need"
        : `${id} has no probabilities for the threshold until it is calibrated, which needs`;
    throw new UserError(
      "no_held_out_rows",
      `${why} rows of at least two classes that are held out from fitting. Hold out more rows, or use folds.`,
    );
  }
  const { precisionReached, ...decision } = chosen;

  // Where the other parts hold one class alone, a part is judged by its raw scores.
  const unchosen = {
    ...fixed,
    calibration: calibrates ? { slope: 1, intercepts: classes.map(() => 0) } : null,
  };
  const choiceFor = await crossFit(usable, splitting, choose);
  const evaluation = mapScores(held, (rows) =>
    applyDecisions(rows, decision, (row) => choiceFor(rows, row) ?? unchosen),
  );
  const warnings: Warning[] = [];
  if (calibrates && !request.calibrate) {
    const message = `${id} was calibrated, as the threshold needs probabilities and it has none of its own.`;
    warnings.push({ code: "parameter_changed", message });
  }
  if (precisionReached !== null) {
    const message = `No threshold gives ${id} the precision that min_precision asks for. It uses the one with the highest, ${precisionReached.toFixed(3)}. Ask for less, or use another candidate.`;
    warnings.push({ code: "threshold_not_met", message });
  }
  return { decision: { ...decision, calibration: given ?? decision.calibration }, evaluation, warnings };
}

/** Answers each row by its own decision. `model` is the saved model's, which has the same parts as they. */
export function applyDecisions(rows: Scores, model: Decision, decisionOf: (row: number) => Decision): Scores {
  if (!model.calibration && model.threshold === null) return rows;
  const isMargin = rows.kind === "margin";
  const prediction = rows.prediction.slice();
  const scores = model.calibration ? rows.scores.map((column) => column.slice()) : rows.scores;
  for (let row = 0; row < prediction.length; row++) {
    const raw = rows.scores.map((column) => column[row] as number);
    if (Number.isNaN(raw[0])) continue;
    const decision = decisionOf(row);
    const probability = decision.calibration ? calibrated(raw, isMargin, decision.calibration) : raw;
    prediction[row] = chosenClass(prediction[row] as number, probability, decision);
    if (decision.calibration)
      for (const [index, column] of scores.entries()) column[row] = probability[index] as number;
  }
  // The model's one calibration keeps the order of two classes' rows, which those of the parts would stir.
  const ranked = scores.length === 2 ? rows.scores : undefined;
  return { ...rows, kind: "probability", prediction, scores, ranked };
}

function usableRows(rows: Scores): Scores {
  return filterRows(rows, (row) => rows.weight[row] !== 0 && !Number.isNaN(rows.scores[0]?.[row]));
}
