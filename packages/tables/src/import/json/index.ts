import { UserError } from "@modelbuilder/contracts";
import { show } from "../../messages.ts";
import { inGroups } from "../../schema.ts";
import { openGrid } from "../grid.ts";
import { checkWidth, type Import, type Names, noRows, type SourceRow } from "../source.ts";
import { storeRows } from "../store.ts";
import { isObject, type Json, type JsonObject, stringify } from "./reader.ts";
import { readRecords } from "./records.ts";

/** Few, as a short record may still make a row of thousands of empty cells. */
const ROWS_IN_BATCH = 200;

function put(row: SourceRow, column: number, value: Json): void {
  const isText = value === null || typeof value === "string";
  row.cells[column] = isText ? value : stringify(value);
  if (!isText && row.typed) row.typed[column] = "";
}

export async function importJson(text: AsyncIterable<string>, job: Import): Promise<Names> {
  job.detected.format = "json";
  const batches = readRecords(text, job);
  let first = await batches.next();
  while (!first.done && first.value.length === 0) first = await batches.next();
  if (first.done) throw noRows("Its list of records is empty.");
  const hasKeys = !Array.isArray(first.value[0]);
  const names: string[] = [];
  /** A key gets a column as it first appears, and a second one if it stands twice in a record. */
  const columns = new Map<string, number[]>();
  let line = 0;

  function flatten({ entries }: JsonObject, prefix: string, row: SourceRow): void {
    for (const [key, value] of entries) {
      const name = prefix + key;
      if (isObject(value) && value.entries.length > 0) {
        flatten(value, `${name}.`, row);
        continue;
      }
      const known = columns.get(name) ?? [];
      let column = known.find((index) => row.cells[index] === undefined);
      if (column === undefined) {
        column = names.push(name) - 1;
        columns.set(name, [...known, column]);
        checkWidth(names.length, job.config);
      }
      put(row, column, value);
    }
  }

  function toRow(record: Json): SourceRow {
    const row: SourceRow = { line: ++line, cells: [], typed: [] };
    if (hasKeys && isObject(record)) flatten(record, "", row);
    else if (!hasKeys && Array.isArray(record))
      for (const [at, value] of record.entries()) put(row, at, value);
    else {
      const message = `Record ${line} is ${show(stringify(record))}, but the records must be all objects or all arrays.`;
      throw new UserError("invalid_json", message);
    }
    return row;
  }

  async function* rows(): AsyncGenerator<SourceRow[]> {
    for (let batch = first; !batch.done; batch = await batches.next()) {
      for (const records of inGroups(batch.value, ROWS_IN_BATCH)) yield records.map(toRow);
    }
  }
  return storeRows(hasKeys ? { rows: rows(), names } : await openGrid(rows(), job), job);
}
