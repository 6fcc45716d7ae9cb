import type { TaskContext } from "@modelbuilder/engine";
import { quoteText, ROWS_IN_GROUP, withDuckDb } from "@modelbuilder/tables";

// Each query takes a connection of its own, so that several can run side by side.

export async function queryRows<Row extends unknown[]>(sql: string, ctx: TaskContext): Promise<Row[]> {
  const result = await withDuckDb((connection) => connection.runAndReadAll(sql), ctx);
  return result.getRowsJS() as Row[];
}

/** A query's columns, each as a list. One without rows has none. */
export async function queryColumns<Value>(sql: string, ctx: TaskContext): Promise<Value[][]> {
  const result = await withDuckDb((connection) => connection.runAndReadAll(sql), ctx);
  return result.getColumns() as Value[][];
}

export async function queryObjects<Row>(sql: string, ctx: TaskContext): Promise<Row[]> {
  const result = await withDuckDb((connection) => connection.runAndReadAll(sql), ctx);
  return result.getRowObjectsJS() as Row[];
}

export async function queryOne<Row>(sql: string, ctx: TaskContext): Promise<Row> {
  return (await queryObjects<Row>(sql, ctx))[0] as Row;
}

/**
 * The same rows on one thread, in their order. Sums of doubles then come out alike on every machine.
 * DuckDB runs a positional join on one thread, and this one adds nothing. `row_number() OVER ()` would not
 * do: above any join it gathers all rows and hands them on from several threads.
 */
export const inOrder = (query: string): string =>
  `SELECT serial.* FROM (${query}) AS serial POSITIONAL JOIN (SELECT 1 FROM range(0))`;

/** Writes a query's rows, and gives their number. */
export async function copyToParquet(
  query: string,
  path: string,
  options: string[],
  ctx: TaskContext,
): Promise<number> {
  const all = ["FORMAT parquet", ...options].join(", ");
  const [written] = await queryRows<[bigint]>(`COPY (${query}) TO ${quoteText(path)} (${all})`, ctx);
  return Number(written?.[0]);
}

const GROUP_ROWS = { fewest: 2048, most: ROWS_IN_GROUP };

/** The option for row groups of about `cells` values. A group is held in memory while it is written. */
export function rowGroupsOf(cells: number, width: number): string {
  return `ROW_GROUP_SIZE ${Math.min(GROUP_ROWS.most, Math.max(GROUP_ROWS.fewest, Math.floor(cells / width)))}`;
}

/** SQL for one slot of a vector as Spark stores it: dense where its type is 1, and otherwise sparse. */
export function slotSql(slot: number, vector = "features"): string {
  const sparse = `coalesce(${vector}."values"[list_position(${vector}.indices, ${slot})], 0)`;
  return `CASE WHEN ${vector}.type = 0 THEN ${sparse} ELSE ${vector}."values"[${slot + 1}] END`;
}
