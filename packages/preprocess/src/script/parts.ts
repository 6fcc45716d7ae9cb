import { rm } from "node:fs/promises";
import { join } from "node:path";
import type { FeaturePart, FileName } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { parquetSource, quoteName } from "@modelbuilder/tables";
import { copyToParquet, rowGroupsOf } from "../queries.ts";
import { framesFolder } from "./run.ts";
import { uniqueNames } from "./slots.ts";
import { POSITION, type Surveyed } from "./survey.ts";

/** Small row groups keep the writer's memory low however wide the vectors are. */
const MOST_GROUP_CELLS = 4_000_000;

function copy(sql: string, name: FileName, width: number, ctx: TaskContext): Promise<number> {
  return copyToParquet(sql, join(ctx.scratch, name), [rowGroupsOf(MOST_GROUP_CELLS, width)], ctx);
}

/** Writes one file for each partition. They stay apart, as in a plain script, for they seed the forests' samples. */
async function writeFiles(
  frame: Surveyed,
  name: string,
  select: (partition: number) => string,
  ctx: TaskContext,
): Promise<FeaturePart> {
  const part: FeaturePart = { rows: 0, files: [] };
  for (const partition of frame.partitions) {
    const target = `${name}-${partition}.parquet`;
    const rows = await copy(select(partition), target, frame.slots.length, ctx);
    if (rows === 0) await rm(join(ctx.scratch, target));
    else part.files.push(target);
    part.rows += rows;
  }
  return part;
}

/** The rows that have a class. `place` is SQL for it. */
export function writeLabelled(
  frame: Surveyed,
  name: string,
  place: string,
  ctx: TaskContext,
): Promise<FeaturePart> {
  const select = (partition: number): string =>
    `SELECT ${place} AS label, features FROM ${frame.source} WHERE part = ${partition} AND ${place} IS NOT NULL`;
  return writeFiles(frame, name, select, ctx);
}

/** Every row of the test frame, and beside them the columns that prediction rows keep. */
export async function writeTesting(
  frame: Surveyed,
  place: string | null,
  ctx: TaskContext,
): Promise<{ part: FeaturePart; rows: FileName }> {
  const names = uniqueNames(frame.columns.map(({ name }, index) => name || `column_${index + 1}`));
  const columns = frame.columns.map(
    ({ stored }, index) => `${stored} AS ${quoteName(names[index] as string)}`,
  );
  // A table needs a column, and a frame of nothing but vectors leaves none.
  const kept = columns.join(", ") || 'row_number() OVER () AS "row"';
  const select = (partition: number): string =>
    `SELECT ${place ?? "NULL::DOUBLE"} AS label, features FROM ${frame.source} WHERE part = ${partition}`;
  const rows = "test-rows.parquet";
  const [part] = await Promise.all([
    writeFiles(frame, "testing", select, ctx),
    copy(`SELECT ${kept} FROM ${frame.source}`, rows, names.length + 1, ctx),
  ]);
  return { part, rows };
}

export interface Folds {
  /** SQL for the `row_key` and `fold` of each row that has a class. */
  source: string;
  splits: { training: FeaturePart; evaluation: FeaturePart }[];
}

/** Shuffles each class, and deals the classes out one after another, so that folds differ by a row at most. */
export async function writeFolds(
  frame: Surveyed,
  place: string,
  { folds, seed }: { folds: number; seed: number },
  ctx: TaskContext,
): Promise<Folds> {
  const dealt = join(framesFolder(ctx), "folds.parquet");
  const rows = `SELECT ${place} AS class, part, features, row_key, ${POSITION} AS position FROM ${frame.source}`;
  await copyToParquet(
    `SELECT position, row_key,
       row_number() OVER (ORDER BY class, hash(concat_ws(' ', ${seed}, position)), position) % ${folds} AS fold
     FROM (${rows}) WHERE class IS NOT NULL`,
    dealt,
    [],
    ctx,
  );
  const source = parquetSource(dealt);
  const write = (name: string, condition: string): Promise<FeaturePart> => {
    const select = (partition: number): string =>
      `SELECT class AS label, features FROM (${rows}) JOIN ${source} USING (position)
       WHERE part = ${partition} AND ${condition} ORDER BY position`;
    return writeFiles(frame, name, select, ctx);
  };
  const splits: Folds["splits"] = [];
  for (let fold = 0; fold < folds; fold++) {
    splits.push({
      training: await write(`fold-${fold}-training`, `fold != ${fold}`),
      evaluation: await write(`fold-${fold}-evaluation`, `fold = ${fold}`),
    });
  }
  return { source, splits };
}
