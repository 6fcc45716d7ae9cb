import { type BuildRequest, type Scalar, UserError } from "@modelbuilder/contracts";
import { quoteText } from "@modelbuilder/tables";
import { listOf, quote } from "../diagnostics/wording.ts";
import { MOST_CLASSES, type Observed } from "./target.ts";

export const MOST_NUMERIC_CLASSES = 20;

/** Text goes by code point, as in Spark and DuckDB, whatever the machine's locale. */
function ascending(a: Scalar, b: Scalar): number {
  if (typeof a !== "string" || typeof b !== "string") return Number(a) - Number(b);
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}

/** Sorts a label's values into classes, or says why it has none. `isMeant` says that numbers are to be classes. */
export function chooseClasses(
  { name, values, infinite }: Observed,
  isMeant: boolean,
): { classes: Scalar[]; counts: number[] } {
  const isNumber = typeof values[0]?.value === "number";
  if (values.length === 1) {
    throw new UserError(
      "one_class",
      `The label "${name}" has only one class in the training rows, ${JSON.stringify(values[0]?.value)}. ` +
        "A classifier needs at least two: add rows of another class, or choose another label.",
    );
  }
  if (isNumber && !isMeant && values.length > MOST_NUMERIC_CLASSES) {
    const asCodes =
      values.length > MOST_CLASSES
        ? ""
        : ' If the numbers are codes for classes, set "task" to "classification".';
    throw new UserError(
      "continuous_label",
      `The label "${name}" is a continuous number: it has more than ${MOST_NUMERIC_CLASSES} distinct values, ` +
        'and a classifier predicts classes. To predict the number, set "task" to "regression" (--task regression). ' +
        `To predict ranges of it, add a bucketize step.${asCodes}`,
    );
  }
  if (values.length > MOST_CLASSES) {
    const cure = isNumber ? 'To predict it as a number, set "task" to "regression". Else merge' : "Merge";
    throw new UserError(
      "too_many_classes",
      `The label "${name}" has more than ${MOST_CLASSES} classes, which is the limit. ` +
        `${cure} the rare ones, or check that it is the column you mean to predict.`,
    );
  }
  if (infinite > 0) {
    throw new UserError(
      "invalid_label",
      `The label "${name}" has infinity among its classes. Replace it with a number.`,
    );
  }
  const sorted = values.toSorted((a, b) => ascending(a.value, b.value));
  return { classes: sorted.map(({ value }) => value), counts: sorted.map(({ count }) => count) };
}

/** SQL for the place of a value among the classes, or null. A 1 in one table is a 1.0 or "1" in another. */
export function classSql(value: string, classes: Scalar[]): string {
  const type =
    typeof classes[0] === "number" ? "DOUBLE" : typeof classes[0] === "boolean" ? "BOOLEAN" : "VARCHAR";
  const branches = classes.map((item, at) => `WHEN ${quoteText(String(item))}::${type} THEN ${at}`);
  return `(CASE TRY_CAST(${value} AS ${type}) ${branches.join(" ")} END)::DOUBLE`;
}

/** A flag or a form gives every value as text, and JSON may give a number where the classes are text. */
function isSame(named: Scalar, value: Scalar): boolean {
  if (typeof value === "number")
    return String(named).trim() !== "" && typeof named !== "boolean" && Number(named) === value;
  return typeof value === "boolean" ? String(named).toLowerCase() === String(value) : String(named) === value;
}

/** Of two classes, the one that precision, recall and the threshold speak of. `sizes` are their rows or weights. */
export function choosePositive(
  { positive_class: named, threshold, search }: BuildRequest,
  { name, classes }: { name: string; classes: Scalar[] },
  sizes: number[],
): number | null {
  if (classes.length !== 2) {
    if (named === undefined && threshold === undefined) return null;
    const field = named === undefined ? "threshold" : "positive_class";
    throw new UserError(
      "invalid_request",
      `${field} needs a label of two classes, but "${name}" has ${classes.length}. Leave it out, or merge classes.`,
    );
  }
  const [first = 0, last = 0] = sizes;
  if (named === undefined) return search && first < last ? 0 : 1;
  const found = classes.findIndex((value) => isSame(named, value));
  if (found >= 0) return found;
  throw new UserError(
    "unknown_class",
    `positive_class is ${quote(named)}, but the classes of "${name}" are ${listOf(classes.map(quote))}. Name one of them.`,
  );
}
