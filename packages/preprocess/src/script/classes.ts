import type { Scalar } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { quoteText } from "@modelbuilder/tables";
import { chooseClasses, MOST_CLASSES } from "../labels.ts";
import { queryObjects } from "../queries.ts";
import type { Surveyed } from "./survey.ts";

interface LabelCount {
  label: Scalar | bigint;
  count: number;
}

export interface Tally {
  /** Rows of each class. */
  counts: number[];
  /** Labels that are no class: the commonest, and how many rows have any. */
  unknown: { values: Scalar[]; count: number };
  /** Whether the rows have more than one label among them. */
  varies: boolean;
}

export const sum = (numbers: number[]): number => numbers.reduce((total, number) => total + number, 0);

/** Whole numbers that JSON would round are given as text. */
function toScalars(found: LabelCount[]): { value: Scalar; count: number }[] {
  const isSafe = found.every(({ label }) => typeof label !== "bigint" || Number.isSafeInteger(Number(label)));
  const convert = isSafe ? Number : String;
  return found.map(({ label, count }) => ({
    value: typeof label === "bigint" ? convert(label) : label,
    count,
  }));
}

export async function findClasses(
  training: Surveyed,
  label: string,
  ctx: TaskContext,
): Promise<{ classes: Scalar[]; counts: number[] }> {
  const found = await queryObjects<LabelCount>(
    `SELECT label, count(*)::DOUBLE AS count FROM ${training.source}
     WHERE label IS NOT NULL GROUP BY label LIMIT ${MOST_CLASSES + 1}`,
    ctx,
  );
  const isCoded = training.columns.some(({ is_label, categories }) => is_label && categories);
  return chooseClasses(label, toScalars(found), isCoded);
}

/** SQL for the place of a row's label among the classes, or null. A 1 in one frame is a 1.0 or "1" in another. */
export function classSql(classes: Scalar[]): string {
  const type =
    typeof classes[0] === "number" ? "DOUBLE" : typeof classes[0] === "boolean" ? "BOOLEAN" : "VARCHAR";
  const list = `[${classes.map((value) => quoteText(String(value))).join(", ")}]::${type}[]`;
  return `(list_position(${list}, TRY_CAST(label AS ${type})) - 1)::DOUBLE`;
}

export async function tally(frame: Surveyed, classes: Scalar[], ctx: TaskContext): Promise<Tally> {
  const found = await queryObjects<LabelCount & { place: number | null }>(
    `SELECT label, ${classSql(classes)} AS place, count(*)::DOUBLE AS count FROM ${frame.source}
     WHERE label IS NOT NULL GROUP BY label ORDER BY place NULLS LAST, count DESC, label LIMIT ${10 * MOST_CLASSES}`,
    ctx,
  );
  const counts = classes.map((_, index) =>
    sum(found.map(({ place, count }) => (place === index ? count : 0))),
  );
  const values = toScalars(found.filter(({ place }) => place === null)).map(({ value }) => value);
  return { counts, unknown: { values, count: frame.labelled - sum(counts) }, varies: found.length > 1 };
}
