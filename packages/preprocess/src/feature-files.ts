import type { TaskContext } from "@modelbuilder/engine";
import { queryRows, slotSql } from "./queries.ts";
import { ROW } from "./recipe/parts.ts";

// What every writer of feature files shares. `FeaturePart` in the contracts describes their columns.

/** Spark plans slowly over more columns than this, so a wider vector for it is stored as lists. */
export const MOST_DENSE_FOR_SPARK = 200;
/** So few columns cost little, however many zeros they hold. */
const ALWAYS_DENSE = 32;

/** SQL for those columns of a relation that go with its features. Only a table that folds share needs the last two. */
export const ALL_KEYS = "COLUMNS('^(label|weight|lot|time|fold|learns)$')";
const OWN_KEYS = "COLUMNS('^(label|weight|lot|time)$')";

export function keyColumns(isShared: boolean): string {
  return `${ROW} AS "row", ${isShared ? ALL_KEYS : OWN_KEYS}`;
}

export function denseColumns(values: string[]): string[] {
  return values.map((value, slot) => `${value} AS f${slot}`);
}

/** SQL for the lists of a sparse row, from those that may still hold zeros. */
export function withoutZeros(indices: string, values: string): { indices: string; values: string } {
  const isKept = "lambda value: value <> 0";
  return {
    indices: `list_where(${indices}, list_transform(${values}, ${isKept}))`,
    values: `list_filter(${values}, ${isKept})`,
  };
}

/** As text, a long list is one token to parse. */
export const slotNumbers = (count: number): string =>
  `('[${Array.from({ length: count }, (_, slot) => slot)}]'::INTEGER[])`;

/** The feature columns for a vector as Spark stores one, in the form that suits the rows of `from`. */
export async function vectorColumns(
  vector: string,
  width: number,
  from: string,
  ctx: TaskContext,
): Promise<string[]> {
  const isFull = async (): Promise<boolean> => {
    const sql = `SELECT avg(len(${vector}."values")) FROM (SELECT ${vector} FROM ${from} LIMIT 10000)`;
    return 3 * ((await queryRows<[number]>(sql, ctx))[0]?.[0] ?? 0) >= width;
  };
  if (width <= ALWAYS_DENSE || (width <= MOST_DENSE_FOR_SPARK && (await isFull()))) {
    return denseColumns(Array.from({ length: width }, (_, slot) => `(${slotSql(slot, vector)})::DOUBLE`));
  }
  const slots = `CASE WHEN ${vector}.type = 0 THEN ${vector}.indices ELSE ${slotNumbers(width)} END`;
  const { indices, values } = withoutZeros(slots, `${vector}."values"`);
  return [`${indices} AS indices`, `${values} AS "values"`];
}
