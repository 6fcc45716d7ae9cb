import type { Warning } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { findRecoding, findSkew, unseenCategories } from "../diagnostics/index.ts";
import { listOf, quote } from "../diagnostics/wording.ts";
import { queryOne, slotSql } from "../queries.ts";
import { chooseFeatures, sampleVectors, toColumns } from "./sample.ts";
import type { TracedSlot } from "./slots.ts";
import type { Surveyed } from "./survey.ts";

/** The category that StringIndexer's handleInvalid="keep" adds. */
const UNKNOWN = "__unknown";

interface Coded {
  categories: string[];
  /** SQL for a row's code, or null where unseen categories are not counted. */
  sql: string | null;
}

/** The indexed columns behind the features and the label, from wherever the frame still describes them. */
function codedColumns(frame: Surveyed, isTesting: boolean): Map<string, Coded> {
  const coded = new Map<string, Coded>();
  for (const [index, { scalar, oneHot, values }] of frame.slots.entries()) {
    if (values && scalar) coded.set(scalar, { categories: values, sql: slotSql(index) });
    if (!oneHot) continue;
    if (!coded.has(oneHot.of)) coded.set(oneHot.of, { categories: [], sql: null });
    if (coded.get(oneHot.of)?.sql === null) coded.get(oneHot.of)?.categories.push(oneHot.category);
  }
  const used = new Set(frame.slots.map(({ scalar, oneHot }) => oneHot?.of ?? scalar));
  for (const { name, stored, categories, is_label } of frame.columns) {
    if (!categories || !(is_label || used.has(name)) || coded.get(name)?.sql) continue;
    coded.set(name, { categories, sql: isTesting && !is_label ? stored : null });
  }
  return coded;
}

async function categoryWarnings(training: Surveyed, testing: Surveyed, ctx: TaskContext): Promise<Warning[]> {
  const known = codedColumns(training, false);
  const pairs = [...codedColumns(testing, true)].flatMap(([name, { categories, sql }]) => {
    const before = known.get(name)?.categories;
    return before ? [{ name, training: before, testing: categories, sql }] : [];
  });
  const unseen = pairs.flatMap(({ name, training: before, testing: after, sql }) => {
    const seen = new Set(before.filter((category) => category !== UNKNOWN));
    const codes = after.flatMap((category, code) => (seen.has(category) ? [] : [code]));
    const examples = after.filter((category) => !seen.has(category) && category !== UNKNOWN);
    return sql && codes.length > 0 ? [{ name, examples, sql: `count(*) FILTER (${sql} IN (${codes}))` }] : [];
  });
  const counting = `SELECT [${unseen.map(({ sql }) => sql)}]::DOUBLE[] AS counts FROM ${testing.source}`;
  const { counts } = unseen.length > 0 ? await queryOne<{ counts: number[] }>(counting, ctx) : { counts: [] };
  return [
    ...findRecoding(pairs),
    ...unseenCategories(unseen.map((column, index) => ({ ...column, count: counts[index] ?? 0 }))),
  ];
}

/** Two assemblers, or one fed `df.columns`, can put the same columns in another order. */
function findReordering(training: TracedSlot[], testing: TracedSlot[]): Warning[] {
  const places = new Map(testing.map(({ scalar }, slot) => [scalar, slot]));
  const moved = training.flatMap(({ scalar }, slot) =>
    scalar && places.has(scalar) && testing[slot]?.scalar !== scalar ? [scalar] : [],
  );
  if (moved.length === 0) return [];
  const message =
    `The features of the test table are in another order than in training: ${listOf(moved.map(quote))} moved, ` +
    "so the classifiers take one column for another. Transform both tables with one VectorAssembler.";
  return [{ code: "train_test_skew", message, columns: moved }];
}

/** What is suspicious about the rows to predict, next to those that the classifiers learn from. */
export async function compareTesting(
  training: Surveyed,
  testing: Surveyed,
  label: string,
  ctx: TaskContext,
): Promise<Warning[]> {
  const [before, after, categories] = await Promise.all([
    sampleVectors(training, ctx),
    sampleVectors(testing, ctx),
    categoryWarnings(training, testing, ctx),
  ]);
  // The label among the features has a warning of its own.
  const features = chooseFeatures(training.slots, before).filter(({ name }) => name !== label);
  const testingSlots = testing.attributes?.attrs ? testing.slots : training.slots;
  return [
    ...findReordering(training.slots, testing.slots),
    ...categories,
    ...findSkew(toColumns(features, training.slots, before), toColumns(features, testingSlots, after)),
  ];
}
