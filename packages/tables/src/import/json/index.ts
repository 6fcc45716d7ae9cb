import { UserError } from "@modelbuilder/contracts";
import { show } from "../../messages.ts";
import { openGrid } from "../grid.ts";
import {
  type Cell,
  checkWidth,
  type Import,
  markNative,
  type Names,
  type NativeColumns,
  noRows,
  type SourceRow,
} from "../source.ts";
import { storeRows } from "../store.ts";
import { isObject, type Json, type JsonObject, JsonReader, stringify } from "./reader.ts";
import { readRecords } from "./records.ts";

const CELLS_IN_BATCH = 50_000;

/** Turns records into rows, with a column for each key as it first appears. */
class Flattener {
  readonly names: string[] = [];
  readonly native: NativeColumns = new Map();
  /** A key that stands twice in one record gets two columns. */
  private readonly columns = new Map<string, number[]>();
  private readonly job: Import;

  constructor(job: Import) {
    this.job = job;
  }

  cell(value: Json, column: number): Cell {
    if (value === null || typeof value === "string") return value;
    const text = stringify(value);
    markNative(this.native, column, text);
    return text;
  }

  flatten({ entries }: JsonObject, prefix = "", cells: Cell[] = []): Cell[] {
    for (const [key, value] of entries) {
      const name = prefix + key;
      if (isObject(value) && value.entries.length > 0) {
        this.flatten(value, `${name}.`, cells);
        continue;
      }
      const known = this.columns.get(name) ?? [];
      let column = known.find((index) => cells[index] === undefined);
      if (column === undefined) {
        column = this.names.push(name) - 1;
        this.columns.set(name, [...known, column]);
        checkWidth(this.names.length, this.job.config);
      }
      cells[column] = this.cell(value, column);
    }
    return cells;
  }
}

export async function importJson(text: AsyncIterable<string>, job: Import): Promise<Names> {
  const reader = new JsonReader(text, job.config.MAX_JSON_DEPTH);
  const records = readRecords(reader, job);
  const first = await records.next();
  if (first.done) throw noRows("Its list of records is empty.");
  const hasKeys = !Array.isArray(first.value);
  const flattener = new Flattener(job);

  function toRow(record: Json, line: number): SourceRow {
    if (hasKeys && isObject(record)) return { line, cells: flattener.flatten(record) };
    if (!hasKeys && Array.isArray(record)) {
      return { line, cells: record.map((value, column) => flattener.cell(value, column)) };
    }
    throw new UserError(
      "invalid_json",
      `Record ${line} is ${show(stringify(record))}, but the records must be all objects or all arrays.`,
    );
  }

  async function* batches(): AsyncGenerator<SourceRow[]> {
    let line = 1;
    let batch = [toRow(first.value, line)];
    let sizeBefore = reader.size;
    for await (const record of records) {
      batch.push(toRow(record, ++line));
      if (reader.size === sizeBefore && batch.length * flattener.names.length < CELLS_IN_BATCH) continue;
      yield batch;
      batch = [];
      sizeBefore = reader.size;
    }
    yield batch;
  }

  const { names, native } = flattener;
  return storeRows(
    hasKeys ? { rows: batches(), names, native } : { ...(await openGrid(batches(), job)), native },
    job,
  );
}
