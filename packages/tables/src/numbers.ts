import type { DuckDBDoubleVector } from "@duckdb/node-api";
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
    let chunks: Float64Array[][] = [];
    let rows = 0;
    const take = (): NumberBlock => {
      const block = new Map(names.map((name, column) => [name, columnOf(chunks, column, rows)]));
      [chunks, rows] = [[], 0];
      return block;
    };
    for await (const chunk of result) {
      signal.throwIfAborted();
      // A chunk is copied at once: its memory is outside the heap, and is freed soon only if it dies young.
      chunks.push(names.map((_, column) => numbersOf(chunk.getColumnVector(column) as DuckDBDoubleVector)));
      rows += chunk.rowCount;
      if (rows >= blockRows) yield take();
    }
    if (rows > 0) yield take();
  } finally {
    connection.closeSync();
  }
}

function numbersOf(vector: DuckDBDoubleVector): Float64Array {
  const values = new Float64Array(vector.itemCount);
  for (let row = 0; row < values.length; row++) values[row] = vector.getItem(row) ?? Number.NaN;
  return values;
}

function columnOf(chunks: Float64Array[][], column: number, rows: number): Float64Array {
  const values = new Float64Array(rows);
  let next = 0;
  for (const chunk of chunks) {
    const piece = chunk[column] as Float64Array;
    values.set(piece, next);
    next += piece.length;
  }
  return values;
}
