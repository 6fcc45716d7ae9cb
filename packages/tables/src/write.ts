import { withSerialDuckDb } from "./duckdb.ts";
import { quoteText } from "./sql.ts";

/**
 * Writes a query's rows as a table's file. Spark partitions by row groups, so they must depend on the data
 * alone: one thread cuts them at the same rows on every machine, and holds only one of them in memory.
 */
export async function writeParquet(query: string, outPath: string, signal?: AbortSignal): Promise<void> {
  const options = [
    "FORMAT parquet",
    "COMPRESSION snappy",

    "ROW_GROUP_SIZE 122880",
    "ROW_GROUP_SIZE_BYTES '96MB'",
    "WRITE_BLOOM_FILTER false",
    "USE_TMP_FILE false",
  ];
  const statement = `COPY (${query}) TO ${quoteText(outPath)} (${options.join(", ")})`;
  await withSerialDuckDb((connection) => connection.run(statement), signal);
}
