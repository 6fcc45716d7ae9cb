import { type Scalar, UserError } from "@modelbuilder/contracts";
import { amount, quote } from "./diagnostics/wording.ts";

export const MOST_CLASSES = 100;
const MOST_NUMERIC_CLASSES = 20;

/** Text goes by code point, as in Spark and DuckDB, whatever the machine's locale. */
function ascending(a: Scalar, b: Scalar): number {
  if (typeof a !== "string" || typeof b !== "string") return Number(a) - Number(b);
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}

/**
 * Sorts a label's values into classes, or says why it is not one to classify. The counts leave out missing
 * labels, and may stop anywhere past MOST_CLASSES values. `isCoded` says that numbers are known to be codes.
 */
export function chooseClasses(
  label: string,
  counts: { value: Scalar; count: number }[],
  isCoded = false,
): { classes: Scalar[]; counts: number[] } {
  const [first] = counts;
  if (!first) {
    throw new UserError(
      "no_labels",
      `The label "${label}" is missing in every training row. Choose a column that holds the answers to learn.`,
    );
  }
  if (counts.length === 1) {
    throw new UserError(
      "one_class",
      `The label "${label}" has only one class in the training rows, ${JSON.stringify(first.value)}. ` +
        "A classifier needs at least two: add rows of another class, or choose another label.",
    );
  }
  if (typeof first.value === "number" && !isCoded && counts.length > MOST_NUMERIC_CLASSES) {
    throw new UserError(
      "continuous_label",
      `The label "${label}" is a continuous number: it has more than ${MOST_NUMERIC_CLASSES} distinct values, ` +
        "and a classifier predicts classes. Group it into ranges first, for example with a bucketize step. " +
        "If the numbers are codes for classes, make the column text.",
    );
  }
  if (counts.length > MOST_CLASSES) {
    throw new UserError(
      "too_many_classes",
      `The label "${label}" has more than ${MOST_CLASSES} classes, which is the limit. ` +
        "Merge the rare ones, or check that it is the column you mean to predict.",
    );
  }
  const sorted = counts.toSorted((a, b) => ascending(a.value, b.value));
  return { classes: sorted.map(({ value }) => value), counts: sorted.map(({ count }) => count) };
}

/** Every fold must hold a row of every class. */
export function checkFolds(folds: number, classes: Scalar[], counts: number[]): void {
  const fewest = Math.min(...counts);
  if (fewest >= folds) return;
  const fewer = fewest > 1 ? `Set "folds" to ${fewest} or less` : 'Leave "folds" out';
  throw new UserError(
    "too_many_folds",
    `${folds} folds need ${folds} rows of each class, but the class ` +
      `${quote(classes[counts.indexOf(fewest)])} has ${amount(fewest, "row")}. ${fewer}, or add rows of it.`,
  );
}
