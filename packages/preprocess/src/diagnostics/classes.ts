import type { BuildRequest, Scalar, Warning } from "@modelbuilder/contracts";
import { findSimilarClasses } from "./similar-classes.ts";
import { amount, percent, quote } from "./wording.ts";

/** Between two classes, that is a tenth of the rows or less. */
const LOPSIDED = 9;

/** The classes of a build, with the training rows of each. */
export interface Classes {
  label: string;
  classes: Scalar[];
  training_counts: number[];
  /** Of two classes, the index of the one that precision and recall speak of. */
  positive: number | null;
}

function findImbalance(
  { classes, training_counts: counts, positive }: Classes,
  request: BuildRequest,
): Warning[] {
  const [least, most] = [Math.min(...counts), Math.max(...counts)];
  if (most < LOPSIDED * least) return [];
  const total = counts.reduce((sum, count) => sum + count, 0);
  const [rare, common] = [least, most].map((count) => classes[counts.indexOf(count)]);
  const describe = (count: number): string =>
    `${quote(classes[counts.indexOf(count)])} has ${amount(count, "training row")} (${percent(count / total)})`;
  const isCured = request.balance_classes || request.threshold !== undefined;
  const balance = isCured ? "" : ', and set "balance_classes" if the rare class matters';
  const isMisread = positive !== null && counts[positive] === most && request.positive_class === undefined;
  const positiveAdvice = isMisread
    ? ` Precision and recall now speak of the common class ${quote(common)}: set "positive_class": ${JSON.stringify(rare)}.`
    : "";
  return [
    {
      code: "class_imbalance",
      message:
        `The classes are very uneven: ${describe(least)}, while ${describe(most)}. A classifier that ignores ` +
        `the rare class still gets a high accuracy. Judge by the recall of each class${balance}.${positiveAdvice}`,
      count: least,
      ...(isMisread && { cure: { positive_class: rare } }),
    },
  ];
}

/** What is odd about the classes themselves. A number has none. */
export function examineClasses(found: Classes, request: BuildRequest): Warning[] {
  if (found.classes.length === 0) return [];
  const similar = findSimilarClasses(request, found.label, found.classes, found.training_counts);
  // A rare spelling is no rare class.
  return similar.length > 0 ? similar : findImbalance(found, request);
}
