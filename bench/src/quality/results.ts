import { existsSync } from "node:fs";
import { readFile, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { describeMachine } from "../report.ts";
import type { Split } from "./split.ts";

/** For each test row, a probability for each of `classes`, or without classes one number. */
export interface Predictions {
  classes: string[];
  rows: number[][];
}

/** What a side hands back for one split. */
export interface Attempt {
  /** From reading the tables to having the test predictions. */
  seconds: number;
  /** From the start of our job to its end, which is what a budget bounds. */
  jobSeconds?: number;
  /** The models that it trained. */
  models: string[];
  predictions: Predictions;
  /** The cores that other programs used meanwhile. A side that loses cores makes less of its budget. */
  otherCores?: number;
}

export interface Side {
  name: string;
  version: string;
  /** In seconds. */
  budget: number;
}

export interface Saved extends Side, Attempt {
  date: string;
  machine: string;
}

const fileOf = ({ folder }: Split, { name, version, budget }: Side): string =>
  join(folder, `${name.toLowerCase()}-${version}-${budget}s.json`);

export async function save(split: Split, side: Side, attempt: Attempt): Promise<Saved> {
  const saved = { ...side, date: new Date().toISOString(), machine: describeMachine(), ...attempt };
  const file = fileOf(split, side);
  // An interrupted run must not leave half a result for the next one to reuse.
  await writeFile(`${file}.new`, JSON.stringify(saved));
  await rename(`${file}.new`, file);
  return saved;
}

export async function load(split: Split, side: Side): Promise<Saved | undefined> {
  const file = fileOf(split, side);
  return existsSync(file) ? JSON.parse(await readFile(file, "utf8")) : undefined;
}
