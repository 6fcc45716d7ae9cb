import type { TaskContext } from "@modelbuilder/engine";
import { withDuckDb } from "@modelbuilder/tables";

/** SQL for a number that rises with a row's place in a frame's files. */
export const POSITION = "file_index::BIGINT * 4294967296 + file_row_number";

/** Each query takes a connection of its own, so that several can run side by side. */
export async function query<Row>(ctx: TaskContext, sql: string): Promise<Row[]> {
  const reader = await withDuckDb((connection) => connection.runAndReadAll(sql), { signal: ctx.signal });
  return reader.getRowObjectsJS() as Row[];
}

export async function queryOne<Row>(ctx: TaskContext, sql: string): Promise<Row> {
  return (await query<Row>(ctx, sql))[0] as Row;
}

/** SQL for one slot of `features`, which is dense where its type is 1 and otherwise sparse. */
export function slotSql(slot: number): string {
  const sparse = `coalesce(features.values[list_position(features.indices, ${slot})], 0)`;
  return `CASE features.type WHEN 1 THEN features.values[${slot + 1}] ELSE ${sparse} END`;
}
