import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { DuckDBInstance } from "@duckdb/node-api";
import { suggest } from "@modelbuilder/contracts";
import { quoteText } from "@modelbuilder/tables";

const TASKS = ["binary", "multiclass", "regression"] as const;
export type Task = (typeof TASKS)[number];

/** A line of a folder's index.tsv. */
export interface Entry {
  name: string;
  task: Task;
  label: string;
  file: string;
}

/** Every cell is the text that the file has. */
export interface Table extends Entry {
  /** Of the content, the task and the label. */
  hash: string;
  header: string[];
  rows: string[][];
}

export async function readIndex(folder: string): Promise<Entry[]> {
  const index = resolve(folder, "index.tsv");
  const lines = (await readFile(index, "utf8")).replace(/^\uFEFF/, "").split(/\r?\n/);
  const [header = [], ...rows] = lines.filter((line) => line.trim()).map((line) => line.split("\t"));
  if (rows.length === 0) throw new Error(`${index} lists no table.`);
  return rows.map((cells) => {
    const cell = (column: string): string => {
      const value = cells[header.indexOf(column)];
      if (!value)
        throw new Error(`Each line of ${index} needs a "${column}", with tabs between the columns.`);
      return value;
    };
    const [name, label] = [cell("name"), cell("label")];
    const task = TASKS.find((known) => known === cell("task"));
    if (!task) throw new Error(`The task of ${name} in ${index} must be one of ${TASKS.join(", ")}.`);
    const file = [".csv", ".csv.xz"].map((ending) => resolve(folder, name + ending)).find(existsSync);
    if (!file) throw new Error(`${folder} has neither ${name}.csv nor ${name}.csv.xz.`);
    return { name, task, label, file };
  });
}

async function contentOf(file: string): Promise<Buffer> {
  if (!file.endsWith(".xz")) return readFile(file);
  const options = { encoding: "buffer", maxBuffer: Number.POSITIVE_INFINITY } as const;
  return (await promisify(execFile)("xz", ["--decompress", "--stdout", file], options)).stdout;
}

async function readCells(file: string): Promise<string[][]> {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  try {
    const options = `header = false, all_varchar = true, skip = 0, delim = ',', quote = '"', escape = '"'`;
    const answer = await connection.runAndReadAll(`FROM read_csv(${quoteText(file)}, ${options})`);
    return answer.getRows().map((cells) => cells.map((cell) => String(cell ?? "")));
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

function checkLabels({ name, task }: Entry, labels: Set<string>): void {
  if (task === "regression") {
    const text = [...labels].find((label) => !Number.isFinite(Number(label)));
    if (text !== undefined)
      throw new Error(`${name} is listed as a regression, but has the label "${text}".`);
  } else if (task === "binary" ? labels.size !== 2 : labels.size < 3) {
    throw new Error(`${name} is listed as ${task}, but has ${labels.size} classes.`);
  }
}

/** Rows without a label are left out, since no side could learn from them or be scored on them. */
export async function readTable(entry: Entry, scratch: string): Promise<Table> {
  const [content, plain] = [await contentOf(entry.file), join(scratch, "table.csv")];
  await writeFile(plain, content);
  const [header = [], ...rows] = await readCells(plain);
  const column = header.indexOf(entry.label);
  if (column < 0) {
    throw new Error(`${entry.file} has no column "${entry.label}". ${suggest(entry.label, header)}`);
  }
  const labelled = rows.filter((cells) => cells[column] !== "");
  checkLabels(entry, new Set(labelled.map((cells) => cells[column] as string)));
  const hash = createHash("sha256").update(content).update(`\n${entry.task}\n${entry.label}`).digest("hex");
  return { ...entry, hash, header, rows: labelled };
}
