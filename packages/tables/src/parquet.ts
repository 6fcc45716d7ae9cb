import type { DuckDBConnection } from "@duckdb/node-api";
import type { LocalTable, Warning } from "@modelbuilder/contracts";
import { conversionOf, OUTCOMES } from "./conversions.ts";
import { withDuckDb } from "./duckdb.ts";
import { listSome, show } from "./messages.ts";
import { markRenamed, uniqueNames } from "./names.ts";
import { describeTable } from "./profile.ts";
import { COLUMNS_IN_QUERY, countRows, type Field, inGroups, readFields } from "./schema.ts";
import { parquetSource, quoteName, quotePath } from "./sql.ts";
import { writeParquet } from "./write.ts";

/** The names in the file itself: DuckDB's reader changes those that are empty or differ only in case. */
async function storedNames(connection: DuckDBConnection, path: string): Promise<string[]> {
  const schema = await connection.runAndReadAll(
    `SELECT name, num_children FROM parquet_schema(${quotePath(path)})`,
  );
  const names: string[] = [];
  let nested = 0;
  for (const [name, children] of schema.getRows().slice(1)) {
    if (nested === 0) names.push(String(name));
    else nested--;
    nested += Number(children ?? 0);
  }
  return names;
}

export interface ParquetInput {
  sources: string[];
  /** Each with the SQL that selects it, where the columns of the file are called c0, c1 and so on. */
  fields: (Field & { sql: string })[];
  /** How many columns the file has, which is not the number of `fields` once structs are taken apart. */
  width: number;
  originals: string[];
  rows: number;
}

export function inspectParquet(sources: string[]): Promise<ParquetInput> {
  return withDuckDb(async (connection) => {
    const fields = await readFields(connection, sources);
    return {
      sources,
      fields: fields.map((field, index) => ({ ...field, sql: `c${index}` })),
      width: fields.length,
      originals: await storedNames(connection, sources[0] ?? ""),
      rows: await countRows(connection, sources),
    };
  });
}

/** Copies Parquet files into one file with our types, under the given names. */
export async function convertParquet(
  { sources, fields, width, rows }: ParquetInput,
  names: string[],
  outPath: string,
  signal?: AbortSignal,
): Promise<Warning[]> {
  const from = `${parquetSource(sources)} AS t(${Array.from({ length: width }, (_, index) => `c${index}`).join(", ")})`;
  const columns = fields.map(({ type, sql }, index) => ({
    name: names[index] ?? "",
    ...conversionOf(sql, type),
  }));
  const affected = new Map<keyof typeof OUTCOMES, string[]>();
  const doubtful = columns.filter(({ check }) => check);
  for (const group of inGroups(doubtful, COLUMNS_IN_QUERY)) {
    const query = `SELECT count(*), ${group.map(({ check }) => check).join(", ")} FROM ${from}`;
    const result = await withDuckDb((connection) => connection.runAndReadAll(query), { signal });
    group.forEach((column, index) => {
      if (!result.value(index + 1, 0) || !column.outcome) return;
      column.sql = column.otherwise ?? column.sql;
      affected.set(column.outcome, [...(affected.get(column.outcome) ?? []), column.name]);
    });
  }
  const select = columns.map(({ sql, name }) => `${sql} AS ${quoteName(name)}`);
  // Beside a range, rows arrive in full chunks, so the sources' row groups leave no mark on ours.
  await writeParquet(select, `range(${rows}) POSITIONAL JOIN ${from}`, outPath, signal);
  return [...affected].map(([code, names]) => ({
    code,
    message: `${OUTCOMES[code]}, in ${listSome(names.map(show))}.`,
    columns: names,
  }));
}

/** Joins Parquet files of one schema, such as Spark's parts, into a table, in the order given. */
export async function adoptParquet(
  sources: string[],
  outPath: string,
  { signal }: { signal?: AbortSignal } = {},
): Promise<LocalTable & { warnings: Warning[] }> {
  const input = await inspectParquet(sources);
  const warnings = await convertParquet(input, uniqueNames(input.originals), outPath, signal);
  const table = await describeTable(outPath, signal);
  return { ...table, warnings: [...markRenamed(table, input.originals), ...warnings] };
}
