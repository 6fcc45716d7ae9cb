import type { DuckDBDataChunk, DuckDBDoubleVector } from "@duckdb/node-api";
import { connect } from "./duckdb.ts";

/** Some rows of a query, by column. A null is NaN. */
export type NumberBlock = Map<string, Float64Array>;

/** Reads a query whose columns are all DOUBLE, in blocks that end once they hold `blockRows` rows. */
export async function* streamNumbers(
  query: string,
  blockRows: number,
  signal: AbortSignal,
): AsyncGenerator<NumberBlock> {
  const connection = await connect();
  try {
    const result = await connection.stream(query);
    const names = result.columnNames();
    let chunks: DuckDBDataChunk[] = [];
    let rows = 0;
    const take = (): NumberBlock => {
      const block = new Map(names.map((name, column) => [name, columnOf(chunks, column, rows)]));
      [chunks, rows] = [[], 0];
      return block;
    };
    for await (const chunk of result) {
      signal.throwIfAborted();
      chunks.push(chunk);
      rows += chunk.rowCount;
      if (rows >= blockRows) yield take();
    }
    if (rows > 0) yield take();
  } finally {
    connection.closeSync();
  }
}

function columnOf(chunks: DuckDBDataChunk[], column: number, rows: number): Float64Array {
  const values = new Float64Array(rows);
  let next = 0;
  for (const chunk of chunks) {
    const vector = chunk.getColumnVector(column) as DuckDBDoubleVector;
    const count = vector.itemCount;
    for (let row = 0; row < count; row++) values[next++] = vector.getItem(row) ?? Number.NaN;
  }
  return values;
}
