import { setImmediate } from "node:timers/promises";
import type { DuckDBDataChunk } from "@duckdb/node-api";
import type { ColumnType, Page, PageQuery, Row } from "@modelbuilder/contracts";
import { connect, withDuckDb } from "./duckdb.ts";
import { columnTypeOf, countRows } from "./schema.ts";
import { parquetSource } from "./sql.ts";
import { type JsonValue, toJsonValue } from "./values.ts";

const CELLS_IN_BATCH = 100_000;

export interface Batch {
  names: string[];
  types: ColumnType[];
  rows: JsonValue[][];
}

function* slices(chunk: DuckDBDataChunk): Generator<JsonValue[][]> {
  const count = chunk.rowCount;
  const vectors = Array.from({ length: chunk.columnCount }, (_, index) => chunk.getColumnVector(index));
  let rows: JsonValue[][] = [];
  let cells = 0;
  for (let index = 0; index < count; index++) {
    const row = vectors.map((vector) => toJsonValue(vector.getItem(index)));
    rows.push(row);
    for (const value of row) cells += Array.isArray(value) ? value.length : 1;
    if (cells < CELLS_IN_BATCH && index < count - 1) continue;
    yield rows;
    rows = [];
    cells = 0;
  }
}

/** A query's rows in small batches. The first batch is empty, so that a table without rows has names too. */
export async function* queryBatches(query: string, signal?: AbortSignal): AsyncGenerator<Batch> {
  const connection = await connect();
  try {
    const result = await connection.stream(query);
    const head = { names: result.columnNames(), types: result.columnTypes().map(columnTypeOf) };
    yield { ...head, rows: [] };
    for await (const chunk of result) {
      for (const rows of slices(chunk)) {
        signal?.throwIfAborted();
        yield { ...head, rows };
        await setImmediate();
      }
    }
  } finally {
    connection.closeSync();
  }
}

function toObjects({ names, rows }: Batch): Row[] {
  // Copying a template is quick, and makes a column called __proto__ a property like any other.
  const template: Row = Object.fromEntries(names.map((name) => [name, null]));
  return rows.map((values) => {
    const row = { ...template };
    names.forEach((name, index) => {
      row[name] = values[index];
    });
    return row;
  });
}

export async function* streamRows(path: string, signal?: AbortSignal): AsyncIterable<Row[]> {
  for await (const batch of queryBatches(`FROM ${parquetSource(path)}`, signal)) {
    if (batch.rows.length > 0) yield toObjects(batch);
  }
}

export async function readPage(path: string, { offset, limit }: PageQuery): Promise<Page<Row>> {
  const total = await withDuckDb((connection) => countRows(connection, path));
  const items: Row[] = [];
  if (offset >= total || limit === 0) return { items, total };
  for await (const batch of queryBatches(`FROM ${parquetSource(path)} LIMIT ${limit} OFFSET ${offset}`)) {
    items.push(...toObjects(batch));
  }
  return { items, total };
}
