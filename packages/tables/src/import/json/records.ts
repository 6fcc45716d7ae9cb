import { UserError } from "@modelbuilder/contracts";
import { listSome, plural, show } from "../../messages.ts";
import { type Import, MOST_ROW_CHARACTERS } from "../source.ts";
import { isObject, type Json, type JsonObject, type JsonReader, stringify } from "./reader.ts";

function tooLong(): UserError {
  return new UserError(
    "row_too_long",
    `One value in the JSON is longer than ${plural(MOST_ROW_CHARACTERS, "character")}. Save the table as a ` +
      "list of records, or as JSON Lines.",
  );
}

async function readWhole(reader: JsonReader, depth: number): Promise<Json> {
  const value = await reader.read(depth);
  if (value === undefined) throw tooLong();
  return value;
}

async function* readArray(reader: JsonReader, depth: number): AsyncGenerator<Json> {
  await reader.expect("[");
  while (!(await reader.skip("]"))) {
    yield await readWhole(reader, depth + 1);
    if (!(await reader.skip(",")) && (await reader.peek()) !== "]") throw reader.syntaxError();
  }
}

function reportWrapper(key: string, others: string[], job: Import): void {
  if (others.length === 0) return;
  job.warnings.push({
    code: "keys_ignored",
    message:
      `The rows were taken from the key ${show(key)}, leaving out ${listSome(others.map(show))}. To import ` +
      "another part, save it as a file of its own.",
  });
}

/** The lists of records inside an object, however deep, each with the keys that stand beside it. */
function recordLists({ entries }: JsonObject): { key: string; records: Json[]; others: string[] }[] {
  return entries.flatMap(([key, value]) => {
    const isList = Array.isArray(value) && value.every(isObject);
    const found = isList ? [{ key, records: value, others: [] }] : isObject(value) ? recordLists(value) : [];
    const beside = found.length > 0 ? entries.map(([name]) => name).filter((name) => name !== key) : [];
    return found.map((list) => ({ ...list, others: [...beside, ...list.others] }));
  });
}

/** Turns columns, each a list or an object of values by row, into records. */
function transpose(columns: [string, [string, Json][]][]): JsonObject[] {
  const records = new Map<string, JsonObject>();
  for (const [name, cells] of columns) {
    for (const [row, value] of cells) {
      const record = records.get(row) ?? { entries: [] };
      record.entries.push([name, value]);
      records.set(row, record);
    }
  }
  return [...records.values()];
}

/** The records of a file that is one object: a wrapper round them, one of pandas' layouts, or a single row. */
function documentRecords(document: JsonObject, job: Import): Json[] {
  const { entries } = document;
  const members = new Map(entries);
  const [names, data] = [members.get("columns"), members.get("data")];
  if (Array.isArray(names) && Array.isArray(data) && data.every(Array.isArray)) {
    const others = [...members.keys()].filter((key) => key !== "columns" && key !== "data");
    reportWrapper("data", others, job);
    const nameOf = (index: number): string => {
      const name = names[index] ?? "";
      return typeof name === "string" ? name : stringify(name);
    };
    return data.map((row) => ({
      entries: row.map((value, index): [string, Json] => [nameOf(index), value]),
    }));
  }
  const [longest] = recordLists(document).sort((a, b) => b.records.length - a.records.length);
  if (longest && (longest.records.length > 0 || longest.others.length === 0 || longest.key === "data")) {
    reportWrapper(longest.key, longest.others, job);
    return longest.records;
  }
  const values = entries.map(([, value]) => value);
  if (values.every(Array.isArray)) {
    if (entries.length === 1 && values[0]?.every(Array.isArray)) return values[0];
    const byRow = (list: Json[]): [string, Json][] => list.map((value, row) => [String(row), value]);
    return transpose(entries.map(([name, list]) => [name, byRow(list as Json[])]));
  }
  if (!values.every(isObject)) return [document];
  const isIndex = ([key]: [string, Json]): boolean => /^\d+$/.test(key);
  const columns = entries.map(([name, cells]): [string, [string, Json][]] => [
    name,
    (cells as JsonObject).entries,
  ]);
  if (values.every((cells) => cells.entries.every(isIndex))) return transpose(columns);
  // The keys name the rows, and so are values too.
  return columns.map(([key, cells]) => ({ entries: [["key", key], ...cells] }));
}

/** An object too long to hold can only be a wrapper, whose first list of records is the table. */
async function* streamWrapper(reader: JsonReader, job: Import): AsyncGenerator<Json> {
  const others: string[] = [];
  let found: string | undefined;
  await reader.expect("{");
  do {
    const key = await readWhole(reader, 1);
    if (typeof key !== "string") throw reader.syntaxError();
    await reader.expect(":");
    if (found === undefined && (await reader.isArrayOfRecords())) {
      found = key;
      yield* readArray(reader, 1);
    } else {
      others.push(key);
      await readWhole(reader, 1);
    }
  } while (await reader.skip(","));
  await reader.expect("}");
  if (found === undefined) throw tooLong();
  reportWrapper(found, others, job);
}

/** The file's records, in whichever way it holds them. */
export async function* readRecords(reader: JsonReader, job: Import): AsyncGenerator<Json> {
  job.detected.format = "json";
  if (await reader.isArrayOfRecords()) {
    yield* readArray(reader, 0);
  } else {
    const first = await reader.read(0);
    if (first === undefined) yield* streamWrapper(reader, job);
    else if (isObject(first) && !(await reader.peek())) yield* documentRecords(first, job);
    else {
      job.detected.format = "jsonl";
      yield first;
      for (await reader.skip(","); await reader.peek(); await reader.skip(","))
        yield await readWhole(reader, 0);
    }
  }
  if (await reader.peek()) throw reader.syntaxError();
}
