import { UserError } from "@modelbuilder/contracts";
import { listSome, plural, show } from "../../messages.ts";
import { type Import, MOST_ROW_CHARACTERS, unsupported, warn } from "../source.ts";
import { isObject, type Json, type JsonObject, JsonReader, stringify } from "./reader.ts";

const ERROR_KEY = /^(?:error|message|detail|status|code|documentation_url|title|type|path|timestamp)/;

function reportWrapper(key: string, others: string[], job: Import): void {
  const message = `The rows were taken from the key ${show(key)}, leaving out ${listSome(others.map(show))}.`;
  if (others.length > 0)
    warn(job, "keys_ignored", `${message} To import another part, save it as a file of its own.`);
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
  const isError = ["error", "errors", "message", "detail"].some((key) => members.get(key));
  if (isError && entries.every(([key]) => ERROR_KEY.test(key))) throw unsupported("a server's error message");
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

function isRecords(value: Json | undefined): value is Json[] {
  return Array.isArray(value) && (value.length === 0 || Array.isArray(value[0]) || isObject(value[0]));
}

/** The file's records, in whichever way it holds them. Each batch holds those that a piece of text completes. */
export async function* readRecords(text: AsyncIterable<string>, job: Import): AsyncGenerator<Json[]> {
  const reader = new JsonReader(job.config.MAX_JSON_DEPTH);
  const { values, open } = reader;
  let list: Json[] | undefined;
  let held = 0;
  function chooseList(): Json[] | undefined {
    const [first] = values;
    if (isRecords(first) && first.length > 0) return first;
    if (values.length > 1) return values;
    // An object too long to hold can only be a wrapper round the list that is being read.
    return held > MOST_ROW_CHARACTERS && open.length > 1 && isRecords(open[1]) ? open[1] : undefined;
  }
  for await (const piece of text) {
    reader.push(piece, false);
    held += piece.length;
    list ??= chooseList();
    const isLastOpen =
      open.length > 0 && list?.at(-1) === open[list === values ? 0 : open.indexOf(list ?? []) + 1];
    const records = list?.splice(0, list.length - (isLastOpen ? 1 : 0)) ?? [];
    if (records.length > 0) held = 0;
    if (held > MOST_ROW_CHARACTERS) {
      const message = `One value in the JSON is longer than ${plural(MOST_ROW_CHARACTERS, "character")}.`;
      throw new UserError(
        "row_too_long",
        `${message} Save the table as a list of records, or as JSON Lines.`,
      );
    }
    yield records;
  }
  reader.push("", true);
  const [[first], isStreamed] = [values, list !== undefined];
  list ??=
    chooseList() ?? (isObject(first) ? documentRecords(first, job) : isRecords(first) ? first : values);
  job.detected.format = list === values ? "jsonl" : "json";
  if (list !== values && values.length > 1)
    throw new UserError("invalid_json", "The file goes on after its list of records.");
  const wrapper = isObject(first) && list !== values && isStreamed ? first.entries : [];
  const others = wrapper.filter(([, value]) => value !== list).map(([key]) => key);
  reportWrapper(wrapper.find(([, value]) => value === list)?.[0] ?? "", others, job);
  yield list;
}
