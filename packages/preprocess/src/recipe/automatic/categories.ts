import type { TaskContext } from "@modelbuilder/engine";
import { inGroups } from "@modelbuilder/tables";
import { queryRows } from "../../queries.ts";
import type { Field } from "../fields.ts";
import type { Part } from "../parts.ts";
import { clamp, type Piece, type Pieces, type TrainingPart } from "./pieces.ts";
import { labelShares } from "./shares.ts";

/** With the one for all others, that is as many as Spark's trees take by default. */
const MOST_IN_TREES = 31;
const MOST_IN_LINEAR = 100;
const MOST_KEPT = 20_000;
const MOST_KEPT_IN_ALL = 200_000;
const LONGEST_BYTES = 500;
const COLUMNS_IN_QUERY = 200;
const FEWEST_ROWS_ALONE = 100_000;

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
    const pairs =
      group.length === 1
        ? `0::BIGINT AS c, ${group}`
        : `unnest(range(${group.length})) AS c, unnest([${group}])`;
    // Grouping the texts as the file has them lets DuckDB go by its dictionary.
    const counted = `SELECT c, text, count(*) AS n FROM (SELECT ${pairs} AS text FROM ${part.from})
      WHERE coalesce(strlen(text), 0) <= ${LONGEST_BYTES} GROUP BY text, c`;
    const rows = await queryRows<[bigint, string, number]>(
      `SELECT c, coalesce(text, '') AS v, sum(n)::DOUBLE AS total FROM (${counted}) GROUP BY c, v ` +
        `QUALIFY row_number() OVER (PARTITION BY c ORDER BY total DESC, v) <= ${most} ORDER BY c, total DESC, v`,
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

export async function encodeCategories(
  field: Field,
  { counts }: Categories,
  training: TrainingPart,
  ctx: TaskContext,
): Promise<Pieces> {
  const { id, name, origin: column } = field;
  const { part, layouts } = training;
  const atLeast = (rows: number): string[] =>
    counts.filter(({ count }) => count >= rows).map(({ key }) => key);
  const common = atLeast(fewestRows(part.rows));
  const oneHot = (keys: string[]): Piece => ({
    indicators: { kind: "categories", column: id, keys },
    slots: keys.map((key) => ({ name: key === "" ? `${name} is missing` : `${name}=${key}`, column })),
  });
  const index = (keys: string[]): Piece => ({
    number: { kind: "lookup", column: id, keys, values: keys.map((_, at) => at), other: keys.length },
    slot: { name, column, categories: keys.length + 1 },
  });
  // Spark's trees refuse more categories than rows.
  const few = common.slice(0, Math.min(MOST_IN_TREES, part.rows - 1));
  const repeated = atLeast(2);
  const areMany = repeated.length > MOST_IN_TREES;
  const isShared = areMany && (layouts.includes("trees") || layouts.includes("linear"));
  const shares = isShared ? await labelShares(field, repeated, training, ctx) : [];
  return {
    trees: few.length > 0 ? [index(few), ...shares] : shares,
    linear: [oneHot(common.slice(0, MOST_IN_LINEAR)), ...shares],
    binned: [oneHot(areMany ? repeated : common)],
    plain: areMany || few.length > 0 ? [index(atLeast(1))] : [],
  };
}
