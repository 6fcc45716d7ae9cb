import { type BuildRequest, impliedTask, type Task, type Warning } from "@modelbuilder/contracts";
import { MOST_NUMERIC_CLASSES } from "./classes.ts";
import { MOST_CLASSES, type Observed } from "./target.ts";

/** Hardly anyone measures in so few whole numbers. */
const MOST_SURE_CLASSES = 4;

/** Codes count up from 0 or 1 without a gap, and even the rarest comes again. Counts and ages thin out at the ends. */
function areCodes({ values }: Observed): boolean {
  const numbers = values.map(({ value }) => Number(value));
  const least = Math.min(...numbers);
  const isUnbroken = (least === 0 || least === 1) && Math.max(...numbers) - least === numbers.length - 1;
  return isUnbroken && values.every(({ count }) => count > 1);
}

function guess(observed: Observed): { task: Task; isSure: boolean } {
  const { values, rows, isCoded } = observed;
  if (isCoded || values.length <= 2 || typeof values[0]?.value !== "number")
    return { task: "classification", isSure: true };
  if (values.length > MOST_CLASSES) return { task: "regression", isSure: true };
  const isMany = values.length > MOST_NUMERIC_CLASSES;
  if (!values.every(({ value }) => Number.isInteger(value))) return { task: "regression", isSure: isMany };
  const isClasses = isMany ? areCodes(observed) : values.length <= rows / 2;
  return isClasses
    ? { task: "classification", isSure: values.length <= MOST_SURE_CLASSES }
    : { task: "regression", isSure: false };
}

/** The request's task, or for a search that leaves it open, the one that the label suggests. */
export function chooseTask(request: BuildRequest, observed: Observed): { task: Task; warnings: Warning[] } {
  const implied = impliedTask(request);
  if (implied) return { task: implied, warnings: [] };
  const { task, isSure } = guess(observed);
  if (isSure) return { task, warnings: [] };
  const [taken, otherwise, other] =
    task === "regression"
      ? (["a number to predict", "they are codes for classes", "classification"] as const)
      : (["classes", "they are amounts", "regression"] as const);
  const message =
    `The label "${observed.name}" has ${observed.values.length} distinct numbers, which were taken for ${taken}. ` +
    `If ${otherwise}, set "task" to "${other}".`;
  return {
    task,
    warnings: [{ code: "task_guessed", message, columns: [observed.name], cure: { task: other } }],
  };
}
