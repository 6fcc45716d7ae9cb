import type { TaskContext } from "@modelbuilder/engine";
import { inGroups, parquetSource } from "@modelbuilder/tables";
import { queryRows } from "../../queries.ts";
import { textList } from "../conform.ts";
import type { Field } from "../fields.ts";
import { type Part, ROW } from "../parts.ts";
import { clamp, type Piece, type Pieces } from "./pieces.ts";

/** With the one for all others, that is as many as Spark's trees take by default. */
const MOST_IN_TREES = 31;
const MOST_IN_LINEAR = 100;
const MOST_KEPT = 20_000;
const MOST_KEPT_IN_ALL = 200_000;
const LONGEST_BYTES = 500;
const COLUMNS_IN_QUERY = 200;
const FEWEST_ROWS_ALONE = 100_000;
const MOST_RATED_CLASSES = 10;
/** A category's class shares start from this many rows' worth of the overall shares. */
const PRIOR_ROWS = 5;
const RATE_FOLDS = 5;
/** The square keeps the folds from falling in with a cycle. */
const RATE_FOLD = `(${ROW} % 1000003) * (${ROW} % 1000003) % 1000003 * 7919 % 1000003 % ${RATE_FOLDS}`;

export interface Categories {
  /** The commonest first. The empty text stands for a missing one. */
  counts: { key: string; count: number }[];
  /** Whether those are all. */
  isComplete: boolean;
}

export async function countCategories(
  part: Part,
  ids: string[],
  ctx: TaskContext,
): Promise<Map<string, Categories>> {
  const most = Math.floor(clamp(MOST_KEPT_IN_ALL / ids.length, MOST_IN_LINEAR, MOST_KEPT));
  const found = new Map<string, Categories>(ids.map((id) => [id, { counts: [], isComplete: false }]));
  // A column alone is counted several times faster, but each query of a wide file has a long footer to read.
  for (const group of inGroups(ids, part.rows > FEWEST_ROWS_ALONE ? 1 : COLUMNS_IN_QUERY)) {
    const values = group.map((id) => `coalesce(${id}, '')`).join(", ");
    const pairs =
      group.length === 1
        ? `0::BIGINT AS c, ${values}`
        : `unnest(range(${group.length})) AS c, unnest([${values}])`;
    const cells = `SELECT ${pairs} AS v FROM ${parquetSource(part.path)}`;
    const rows = await queryRows<[bigint, string, number]>(
      `SELECT c, v, count(*)::DOUBLE AS n FROM (${cells}) WHERE strlen(v) <= ${LONGEST_BYTES} GROUP BY c, v ` +
        `QUALIFY row_number() OVER (PARTITION BY c ORDER BY n DESC, v) <= ${most} ORDER BY c, n DESC, v`,
      ctx,
    );
    for (const [at, key, count] of rows) found.get(group[Number(at)] ?? "")?.counts.push({ key, count });
  }
  for (const categories of found.values()) {
    categories.isComplete = categories.counts.reduce((sum, { count }) => sum + count, 0) === part.rows;
  }
  return found;
}

/** How often a category or a word must occur to be learnt from. */
export function fewestRows(rows: number): number {
  if (rows < 100) return 1;
  return rows < 1000 ? 2 : 5;
}

export interface Classes {
  names: string[];
  counts: number[];
}

/**
 * For more categories than get slots of their own: how far each one's share of a class lies from the overall
 * share. A training row takes its value from the other folds, or the model would learn to read its own label.
 */
async function rates(
  field: Field,
  keys: string[],
  part: Part,
  classes: Classes,
  ctx: TaskContext,
): Promise<Piece[]> {
  const commonest = classes.counts
    .map((_, label) => label)
    .sort((a, b) => (classes.counts[b] ?? 0) - (classes.counts[a] ?? 0));
  const rated = commonest.length === 2 ? [1] : commonest.slice(0, MOST_RATED_CLASSES);
  const sums = rated.map((label) => `count(*) FILTER (label = ${label})::DOUBLE`).join(", ");
  const rows = await queryRows<[bigint, bigint, number, ...number[]]>(
    `SELECT place - 1, ${RATE_FOLD}, count(*)::DOUBLE, ${sums} FROM ${parquetSource(part.path)} ` +
      `JOIN unnest(${textList(keys)}) WITH ORDINALITY AS known(key, place) ON key = coalesce(${field.id}, '') GROUP BY ALL`,
    ctx,
  );
  const tallies = keys.map(() => Array.from({ length: RATE_FOLDS }, (): number[] => []));
  for (const [place, fold, ...tally] of rows) tallies[Number(place)]?.splice(Number(fold), 1, tally);

  return rated.map((label, at): Piece => {
    const prior = (classes.counts[label] ?? 0) / part.rows;
    const rate = (folds: number[][]): number => {
      const total = (position: number): number =>
        folds.reduce((sum, tally) => sum + (tally[position] ?? 0), 0);
      const excess = (total(at + 1) - prior * total(0)) / (total(0) + PRIOR_ROWS);
      return Number((excess / (Math.sqrt(prior * (1 - prior)) || 1)).toPrecision(6));
    };
    const byFold = tallies.map((folds) => folds.map((_, fold) => rate(folds.toSpliced(fold, 1))));
    return {
      number: { kind: "lookup", column: field.id, keys, values: tallies.map(rate), other: 0 },
      slot: { name: `${field.name} (share of ${classes.names[label]})`, column: field.origin },
      byFold: { fold: RATE_FOLD, values: byFold },
    };
  });
}

export async function encodeCategories(
  field: Field,
  { counts }: Categories,
  training: { part: Part; classes: Classes },
  ctx: TaskContext,
): Promise<Pieces> {
  const { id, name, origin: column } = field;
  const { part, classes } = training;
  const atLeast = (rows: number): string[] =>
    counts.filter(({ count }) => count >= rows).map(({ key }) => key);
  const common = atLeast(fewestRows(part.rows));
  const oneHot = (keys: string[]): Piece => ({
    indicators: { kind: "categories", column: id, keys },
    slots: keys.map((key) => ({ name: key === "" ? `${name} is missing` : `${name}=${key}`, column })),
  });
  // Spark's trees refuse more categories than rows.
  const keys = common.slice(0, Math.min(MOST_IN_TREES, part.rows - 1));
  const index: Piece = {
    number: { kind: "lookup", column: id, keys, values: keys.map((_, at) => at), other: keys.length },
    slot: { name, column, categories: keys.length + 1 },
  };
  const repeated = atLeast(2);
  const shares = repeated.length > MOST_IN_TREES ? await rates(field, repeated, part, classes, ctx) : [];
  return {
    trees: keys.length > 0 ? [index, ...shares] : shares,
    linear: [oneHot(common.slice(0, MOST_IN_LINEAR)), ...shares],
    binned: [oneHot(shares.length > 0 ? repeated : common)],
  };
}
