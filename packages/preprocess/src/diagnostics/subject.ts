import type { TaskContext } from "@modelbuilder/engine";
import { queryOne, queryRows } from "../queries.ts";
import { COPIES, type Draw, type Sample, type Subject, sampleRows } from "./sample.ts";

/** The labelled rows of a build in DuckDB. Each way of preprocessing describes its own, and all are sampled alike. */
export interface Relation {
  /** SQL for the rows, which have `place` (a number that rises with their order), `label` and `fold`. */
  from: string;
  /** How many columns a sample holds at once. */
  width: number;
  /** SQL for a hash of the label and the used columns. */
  content: string;
  /** SQL for the value of a sample's column. */
  sqlOf(name: string): string;
  /** Reads the rows of a query of the same shape as `from`, in their order. */
  read(from: string): Promise<Sample>;
}

const RANGE = 1_000_000_000;
const FEWEST_OF_CLASS = 10;
/** How many values are read from each end of a column. */
const TAIL = 10;

/** SQL that holds for `share` of all values of `key`, and for the same ones on every run. */
const chance = (key: string, share: string | number): string =>
  `hash(${key}) % ${RANGE} < ${share} * ${RANGE}::DOUBLE`;

/** `counts` are the rows of each class, or for a number those of the whole table. */
export async function subjectOf(
  relation: Relation,
  facts: Pick<Subject, "request" | "label" | "scoring"> & { counts: number[] },
  ctx: TaskContext,
): Promise<Omit<Subject, "testing">> {
  const { from, content } = relation;
  const { counts, ...rest } = facts;
  const rows = counts.reduce((sum, count) => sum + count, 0);
  const wanted = sampleRows(relation.width);
  const shares = counts.map(
    (count) => Math.max(FEWEST_OF_CLASS, wanted / counts.length) / Math.max(1, count),
  );
  const byClass = counts.length > 1 ? `([${shares}]::DOUBLE[])[label::INTEGER + 1]` : wanted / rows;
  const single = (share: string | number): string => chance("-1 - place", share);

  function draw({ key, stretch, thinning = 1 }: Draw): Promise<Sample> {
    const value = key === COPIES ? content : relation.sqlOf(key);
    const lot = stretch ? `floor(${value} / ${stretch}::DOUBLE)` : value;
    // Copies share their class, so a rare class can have its full share without parting them.
    const isDrawn = chance(lot, key === COPIES ? byClass : wanted / rows / thinning);
    // One value may have a great many rows.
    const limit = `ORDER BY hash(-1 - place) LIMIT ${2 * wanted}`;
    return relation.read(`(FROM ${from} WHERE ${isDrawn} AND ${single(thinning)} ${limit})`);
  }

  function countCopies(): Promise<{ count: number; scored: number }> {
    // Grouping holds each different row's hash in memory, which is little beside the features themselves.
    const groups = `SELECT count(*) FILTER (fold >= 0) AS n, min(fold) < max(fold) AS is_shared FROM ${from} GROUP BY ${content}`;
    return queryOne(
      `SELECT coalesce(sum(n) FILTER (is_shared), 0)::DOUBLE AS count, sum(n)::DOUBLE AS scored FROM (${groups})`,
      ctx,
    );
  }

  async function tails(names: (string | null)[]): Promise<number[][]> {
    const ends = names
      .map((name) => `(${name === null ? "label" : relation.sqlOf(name)})::DOUBLE`)
      .map((value) => `list_concat(min(${value}, ${TAIL}), list_reverse(max(${value}, ${TAIL})))`);
    const [found = []] = await queryRows<(number[] | null)[]>(`SELECT ${ends} FROM ${from}`, ctx);
    return found.map((values) => values ?? []);
  }

  const sample = await relation.read(rows <= wanted ? from : `(FROM ${from} WHERE ${single(byClass)})`);
  return { ...rest, rows, sample, draw, countCopies, tails };
}
