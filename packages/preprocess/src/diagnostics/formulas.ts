import { MISSING } from "./quick-model/inputs.ts";
import { forwardSelection, logOdds } from "./quick-model/linear.ts";
import { auc } from "./quick-model/score.ts";
import type { Split, Trial } from "./quick-model/trial.ts";
import { indices, quantile, sortedNumbers, thin } from "./sample.ts";

const MOST_TERMS = 8;
const MOST_NUMBERS = 200;
const MOST_ROWS = 1500;
/** A rough fit of a true border already scores this. */
const ROUGH = { steps: 2, auc: 0.96 };

/** Columns from which the label follows, and the score that they reach. */
export interface Rule {
  columns: string[];
  score: number;
}

function numbersOf({ inputs }: Trial, rows: number[]): { name: string; values: Float64Array }[] {
  return inputs
    .filter(({ column }) => column.kind === "number")
    .slice(0, MOST_NUMBERS)
    .map(({ column, values }) => ({
      name: column.name,
      values: new Float64Array(rows).map((row) =>
        values[row] === MISSING ? Number.NaN : (values[row] as number),
      ),
    }));
}

/** A number that is a sum of columns, or a product or ratio, which is a sum of their logarithms. */
export function findFormula(trial: Trial, perfect: number): Rule | null {
  const all = trial.sample.labels;
  // One row that is huge in the label and in a column would account for all the variance.
  const sorted = sortedNumbers(all);
  const isUsual = (label: number): boolean =>
    label >= quantile(sorted, 0.01) && label <= quantile(sorted, 0.99);
  const rows = thin(
    indices(all.length).filter((row) => isUsual(all[row] as number)),
    MOST_ROWS,
  );
  const numbers = numbersOf(trial, rows);
  const labels = new Float64Array(rows).map((row) => all[row] as number);
  const scales = labels.every((label) => label > 0) ? [Number, Math.log] : [Number];
  for (const scale of scales) {
    const steps = forwardSelection(
      numbers.map(({ values }) => values.map(scale)),
      labels.map(scale),
      MOST_TERMS,
    );
    let count = steps.findIndex(({ r2 }) => r2 >= perfect) + 1;
    if (count === 0) continue;
    // Terms too small to be needed for the bar still belong to the formula.
    const rest = (at: number): number => 1 - (steps[at]?.r2 ?? 0);
    while (rest(count - 1) > 1e-9 && rest(count) < rest(count - 1) / 2) count++;
    const columns = steps.slice(0, count).map(({ column }) => numbers[column]?.name as string);
    return { columns, score: 1 - rest(count - 1) };
  }
  return null;
}

/** Two classes that a weighted sum of a few columns parts, which trees can only approach in steps. */
export function findBorder(trial: Trial, split: Split, perfect: number): Rule | null {
  const rows = thin(indices(trial.sample.labels.length), MOST_ROWS);
  const numbers = numbersOf(trial, rows);
  const labels = new Float64Array(rows).map((row) => trial.sample.labels[row] as number);
  const steps = forwardSelection(
    numbers.map(({ values }) => values),
    labels,
    MOST_TERMS,
  );
  const chosen = steps.flatMap(({ column }) => numbers[column] ?? []);
  const lots = trial.lotsUnder(split).of;
  const halves = new Float64Array(rows).map((row) => (lots[row] as number) % 2);

  /** The worse AUC of two models, each scored on the half that the other learns from. */
  const scoreOf = (count: number, newtonSteps?: number): number => {
    const columns = chosen.slice(0, count).map(({ values }) => values);
    const areas = [halves, halves.map((half) => 1 - half)].map((learns) => {
      const margins = [...logOdds(columns, labels, learns, newtonSteps)];
      const held = (label: number): number[] =>
        margins.filter((_, at) => !learns[at] && labels[at] === label);
      return auc(held(1), held(0));
    });
    return Math.min(...areas);
  };
  if (!(scoreOf(chosen.length, ROUGH.steps) >= ROUGH.auc)) return null;
  for (let count = 1; count <= chosen.length; count++) {
    const score = scoreOf(count);
    if (score >= perfect) return { columns: chosen.slice(0, count).map(({ name }) => name), score };
  }
  return null;
}
