import type { Scalar, Warning } from "@modelbuilder/contracts";
import { amount, listOf, quote } from "./wording.ts";

// Each maker gives an empty list when there is nothing to say, so that callers can spread them all.

type Table = "training" | "evaluation" | "test";

/** `by` is what dropped them, as the start of a sentence: "The script" or "The steps". */
export function rowsDropped(by: string, table: Table, count: number, total: number): Warning[] {
  if (count <= 0) return [];
  const effect = { training: "Nothing is learnt", evaluation: "No score comes", test: "No prediction comes" };
  return [
    {
      code: "rows_dropped",
      message:
        `${by} dropped ${count.toLocaleString("en-US")} of the ${amount(total, `${table} row`)}. ` +
        `${effect[table]} from a dropped row. If that is not meant, look for a filter, a join, dropna() or ` +
        'handleInvalid="skip", and fill in missing values instead.',
      count,
    },
  ];
}

export function missingLabels(label: string, table: Table, count: number): Warning[] {
  if (count <= 0) return [];
  const effect =
    table === "test"
      ? "Such rows get predictions, but do not count in test_metrics"
      : "Such rows are left out";
  return [
    {
      code: "missing_labels",
      message: `The label ${quote(label)} is missing in ${amount(count, `${table} row`)}. ${effect}. Fill it in to use them.`,
      columns: [label],
      count,
    },
  ];
}

/** `values` are some or all of the labels that are no class, and `count` is the rows that have one. */
export function unknownTestLabels(
  label: string,
  unknown: { values: Scalar[]; count: number },
  classes: Scalar[],
  table: Table = "test",
): Warning[] {
  if (unknown.count <= 0) return [];
  const values = listOf(unknown.values.map(quote));
  const [fault, cure] =
    classes.length > 0
      ? [
          `a value that training never had: ${values}. The classes are ${listOf(classes.map(quote))}`,
          "Spell the labels alike in both tables, or add training rows of the new class.",
        ]
      : [`a value that is no finite number: ${values}`, "Correct those values."];
  return [
    {
      code: "unknown_test_labels",
      message:
        `In ${amount(unknown.count, `${table} row`)} the label ${quote(label)} has ${fault}. ` +
        `Such rows ${table === "test" ? "get predictions, but " : ""}are not scored. ${cure}`,
      columns: [label],
      count: unknown.count,
    },
  ];
}

/** `count` is the rows that hold such a value in that column, and `examples` are some of the values. */
export function unseenCategories(columns: { name: string; count: number; examples?: Scalar[] }[]): Warning[] {
  const found = columns.filter(({ count }) => count > 0);
  if (found.length === 0) return [];
  const texts = found.map(({ name, count, examples = [] }) => {
    const such = examples.length > 0 ? `, such as ${listOf(examples.slice(0, 3).map(quote))}` : "";
    return `${quote(name)} (${amount(count, "row")}${such})`;
  });
  return [
    {
      code: "unseen_categories",
      message:
        `The rows to predict hold categories that training never had, in ${listOf(texts)}. The classifiers ` +
        "learnt nothing about those. Check their spelling, or add training rows that have them.",
      columns: found.map(({ name }) => name),
    },
  ];
}

/** `reason` is a few words, such as "an identifier". */
export function columnsIgnored(
  columns: { name: string; reason: string }[],
  cure = 'Name a column in "exclude" to leave it out without this warning.',
): Warning[] {
  if (columns.length === 0) return [];
  const texts = columns.map(({ name, reason }) => `${quote(name)} (${reason})`);
  return [
    {
      code: "columns_ignored",
      message: `The classifiers do not use ${listOf(texts)}. ${cure}`,
      columns: columns.map(({ name }) => name),
    },
  ];
}
