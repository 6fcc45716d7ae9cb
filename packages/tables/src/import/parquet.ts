import { join } from "node:path";
import { DuckDBTypeId } from "@duckdb/node-api";
import { UserError } from "@modelbuilder/contracts";
import { isSparkVector } from "../conversions.ts";
import { withDuckDb } from "../duckdb.ts";
import { listSome, show } from "../messages.ts";
import { convertParquet, inspectParquet, type ParquetInput } from "../parquet.ts";
import { type Batch, readBatches } from "../rows.ts";
import { quotePath } from "../sql.ts";
import {
  checkSize,
  checkWidth,
  damaged,
  type Import,
  type Names,
  noRows,
  type SourceRow,
  warn,
} from "./source.ts";
import { columnNames, storeRows } from "./store.ts";

type Fields = ParquetInput["fields"];

/** A struct gives a column for each of its members, named as in JSON. */
function flatten({ name, type, sql }: Fields[number]): Fields {
  if (type.typeId !== DuckDBTypeId.STRUCT || isSparkVector(type)) return [{ name, type, sql }];
  return type.entryTypes.flatMap((member, at) =>
    flatten({
      name: `${name}.${type.entryNames[at]}`,
      type: member,
      sql: `struct_extract_at(${sql}, ${at + 1})`,
    }),
  );
}

/** pandas saves an index that has no name as a column. It only numbers the rows, unless an option counts on it. */
function withoutIndex(fields: Fields, job: Import): Fields {
  const { columns, types = [] } = job.options;
  const unnamed = fields.filter(({ name }) => /^__index_level_\d+__$/.test(name));
  const index = unnamed.filter(({ name }) => !types.some(({ column }) => column === name));
  if ([0, fields.length].includes(index.length) || columns?.length === fields.length) return fields;
  const message = `pandas' unnamed index, ${listSome(index.map(({ name }) => show(name)))}, was left out.`;
  warn(job, "index_ignored", `${message} To keep it, give it a type in types.`);
  return fields.filter((field) => !index.includes(field));
}

async function copy(path: string, outPath: string, job: Import): Promise<Names> {
  const file = await inspectParquet([path]);
  const flat = file.fields.flatMap((field, at) => flatten({ ...field, name: file.originals[at] ?? "" }));
  const fields = withoutIndex(flat, job);
  const input = { ...file, fields, originals: fields.map(({ name }) => name) };
  checkWidth(fields.length, job.config);
  if (input.rows === 0) throw noRows("It has only a schema.");
  const size = await withDuckDb((connection) =>
    connection.runAndReadAll(`SELECT sum(total_uncompressed_size) FROM parquet_metadata(${quotePath(path)})`),
  );
  // Repeated values take next to no room in Parquet, so each value counts as at least a byte.
  checkSize(Math.max(Number(size.value(0, 0)), input.rows * fields.length), job.config, "MAX_UNPACKED_BYTES");
  job.warnings.push(...(await convertParquet(input, columnNames(input.originals, job), outPath, job.signal)));
  return input.originals;
}

/** Reads a table again as text, for the options that change its values or types. */
async function retype(path: string, job: Import): Promise<void> {
  const batches = readBatches(path, { signal: job.signal });
  async function* rows(typed: SourceRow["typed"]): AsyncGenerator<SourceRow[]> {
    let line = 0;
    for await (const batch of batches) {
      yield batch.rows.map((values) => ({
        line: ++line,
        typed,
        cells: values.map((value) =>
          value === null || typeof value === "string" ? value : JSON.stringify(value),
        ),
      }));
    }
  }
  try {
    const { names, types } = (await batches.next()).value as Batch;
    const typed = types.map((type) => (type === "text" ? null : ""));
    await storeRows({ rows: rows(typed), names, declared: types }, job);
  } finally {
    await batches.return(undefined);
  }
}

export async function importParquet(path: string, job: Import): Promise<Names> {
  job.detected.format = "parquet";
  const needsRetyping = Boolean(job.options.types?.length || job.options.null_values?.length);
  const copyPath = needsRetyping ? join(job.folder, "copy") : job.outPath;
  const names = await copy(path, copyPath, job).catch((error: Error) => {
    job.signal?.throwIfAborted();
    const isOurs = /Out of Memory|No space left|Could not write|Cannot open file/.test(error.message);
    throw error instanceof UserError || isOurs
      ? error
      : damaged("it starts as Parquet, but cannot be read as such");
  });
  if (needsRetyping) await retype(copyPath, job);
  return names;
}
