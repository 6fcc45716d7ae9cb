import { join } from "node:path";
import { UserError } from "@modelbuilder/contracts";
import { withDuckDb } from "../duckdb.ts";
import { convertParquet, inspectParquet } from "../parquet.ts";
import { type Batch, readBatches } from "../rows.ts";
import { quotePath } from "../sql.ts";
import {
  checkWidth,
  damaged,
  type Import,
  type Names,
  type NativeColumns,
  noRows,
  type SourceRow,
  tooLarge,
} from "./source.ts";
import { columnNames, storeRows } from "./store.ts";

async function copy(path: string, outPath: string, job: Import): Promise<Names> {
  const input = await inspectParquet([path]);
  checkWidth(input.fields.length, job.config);
  if (input.rows === 0) throw noRows("It has only a schema.");
  const size = await withDuckDb((connection) =>
    connection.runAndReadAll(`SELECT sum(total_uncompressed_size) FROM parquet_metadata(${quotePath(path)})`),
  );
  // Repeated values take next to no room in Parquet, so each value counts as at least a byte.
  const bytes = Math.max(Number(size.value(0, 0)), input.rows * input.fields.length);
  if (bytes > job.config.MAX_UNPACKED_BYTES) throw tooLarge(job.config, "MAX_UNPACKED_BYTES");
  job.warnings.push(...(await convertParquet(input, columnNames(input.originals, job), outPath, job.signal)));
  return input.originals;
}

/** Reads a table again as text, for the options that change its values or types. */
async function retype(path: string, job: Import): Promise<void> {
  const batches = readBatches(path, { signal: job.signal });
  async function* rows(): AsyncGenerator<SourceRow[]> {
    let line = 0;
    for await (const batch of batches) {
      yield batch.rows.map((values) => ({
        line: ++line,
        cells: values.map((value) =>
          value === null || typeof value === "string" ? value : JSON.stringify(value),
        ),
      }));
    }
  }
  try {
    const { names, types } = (await batches.next()).value as Batch;
    const native: NativeColumns = new Map(
      types.flatMap((type, index) => (type === "text" ? [] : [[index, "fraction"]])),
    );
    await storeRows({ rows: rows(), names, declared: types, native }, job);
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
