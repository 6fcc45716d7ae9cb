import { createHash } from "node:crypto";
import { mkdir, writeFile } from "node:fs/promises";
import { basename, resolve } from "node:path";
import { suggest } from "@modelbuilder/contracts";
import type { Bench } from "../bench.ts";
import { readIndex, readTable, type Table, type Task } from "./tables.ts";

/** One row in this many is a test row. */
const TEST_EVERY = 3;

export interface Split {
  table: string;
  /** Of the whole table. */
  rows: number;
  seed: number;
  /** Holds its files and each side's result. */
  folder: string;
  /** What a side is given. The test file has no label column. */
  work: { train: string; test: string; label: string; task: Task };
  /** The test rows' labels. */
  truth: string[];
}

/** Ordering by a hash gives the same shuffle on every machine, and unrelated ones for nearby seeds. */
function shuffled<T>(items: T[], seed: number): T[] {
  return items
    .map((item, index) => ({
      item,
      key: createHash("sha256").update(`${seed} ${index}`).digest().readUIntBE(0, 6),
    }))
    .sort((a, b) => a.key - b.key)
    .map(({ item }) => item);
}

/** Every third row of each class is a test row, so a class of one or two rows stays in training. */
function splitRows(table: Table, seed: number): { train: string[][]; test: string[][] } {
  const column = table.header.indexOf(table.label);
  const seen = new Map<string | undefined, number>();
  const [train, test]: [string[][], string[][]] = [[], []];
  for (const row of shuffled(table.rows, seed)) {
    const stratum = table.task === "regression" ? "" : row[column];
    const count = (seen.get(stratum) ?? 0) + 1;
    seen.set(stratum, count);
    (count % TEST_EVERY === 0 ? test : train).push(row);
  }
  return { train, test };
}

function toCsv(rows: string[][]): string {
  const quoted = (cell: string): string => (/[",\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  // Readers skip a blank line, which is what one empty cell would otherwise be.
  return rows.map((cells) => `${cells.map(quoted).join(",") || '""'}\n`).join("");
}

/** Writes train.csv, test.csv and labels.csv into a folder of the split's own under `results`. */
async function writeSplit(table: Table, seed: number, results: string): Promise<Split> {
  const { name, hash, header, label, task } = table;
  const folder = resolve(results, `${basename(name)}-${hash.slice(0, 12)}`, `seed-${seed}`);
  const column = header.indexOf(label);
  const { train, test } = splitRows(table, seed);
  const truth = test.map((cells) => cells[column] as string);
  const work = { train: resolve(folder, "train.csv"), test: resolve(folder, "test.csv"), label, task };
  await mkdir(folder, { recursive: true });
  await writeFile(work.train, toCsv([header, ...train]));
  await writeFile(work.test, toCsv([header, ...test].map((cells) => cells.toSpliced(column, 1))));
  await writeFile(resolve(folder, "labels.csv"), toCsv([label, ...truth].map((cell) => [cell])));
  return { table: name, rows: table.rows.length, seed, folder, work, truth };
}

/** A split for each seed of each table that is named, or without names of all in the index. */
export async function splitsOf(
  { folder, quality }: Bench,
  names: string[] | undefined,
  seeds: number[],
): Promise<Split[]> {
  const entries = await readIndex(quality.tables ?? ".");
  const known = entries.map(({ name }) => name);
  const unknown = names?.find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new Error(`index.tsv has no table "${unknown}". ${suggest(unknown, known)}`);
  const splits: Split[] = [];
  for (const entry of entries.filter(({ name }) => names?.includes(name) ?? true)) {
    const table = await readTable(entry, folder);
    for (const seed of seeds) splits.push(await writeSplit(table, seed, quality.results));
  }
  return splits;
}
