import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  type BuildRequestInput,
  buildRequestSchema,
  explanationSchema,
  type Features,
} from "@modelbuilder/contracts";
import { parquetSource } from "@modelbuilder/tables";
import { afterAll } from "vitest";
import { assessCandidate } from "../src/assess.ts";
import type { ScoreKind, Scores } from "../src/scores.ts";
import { query, readJson, writeParquet } from "./support.ts";

export const folder = await mkdtemp(join(tmpdir(), "scores-"));
afterAll(() => rm(folder, { recursive: true }));
export const signal = new AbortController().signal;
let files = 0;

/** A row of a scores file. Without `prediction`, it is the class of the highest score. */
export interface Scored {
  label: number | null;
  scores?: number[] | null;
  prediction?: number;
  weight?: number;
  lot?: number;
  time?: number;
  fold?: number;
}

const predictionOf = ({ prediction, scores }: Scored) =>
  prediction ?? scores?.indexOf(Math.max(...scores)) ?? 0;

export const binary = (label: number | null, chance: number): Scored => ({
  label,
  scores: [1 - chance, chance],
});

export function writeScores(rows: Scored[]) {
  const optional = { weight: "DOUBLE", lot: "BIGINT", time: "DOUBLE", fold: "INTEGER" };
  const given = Object.entries(optional).filter(([name]) => name in (rows[0] ?? {}));
  return writeParquet(
    join(folder, `${files++}.parquet`),
    rows.map((row, index) => ({ ...row, row: index, prediction: predictionOf(row) })),
    {
      row: "BIGINT",
      label: "DOUBLE",
      ...Object.fromEntries(given),
      prediction: "DOUBLE",
      scores: "DOUBLE[]",
    },
  );
}

/** The same rows without a file, for simulations. */
export function inMemory(
  rows: Scored[],
  kind: ScoreKind = rows[0]?.scores ? "probability" : "number",
): Scores {
  const column = (read: (row: Scored, index: number) => number) => new Float64Array(rows.map(read));
  return {
    kind,
    label: column(({ label }) => label as number),
    prediction: column(predictionOf),
    weight: column(({ weight }) => weight ?? 1),
    lot: column(({ lot }, index) => lot ?? index),
    time: column(({ time }) => time ?? 0),
    fold: column(({ fold }) => fold ?? 0),
    scores: (rows[0]?.scores ?? []).map((_, index) => column(({ scores }) => scores?.[index] as number)),
  };
}

/** With no classes, those of a number. */
export function featuresFor(classCount: number, changes: Partial<Features> = {}) {
  return {
    task: classCount === 0 ? "regression" : "classification",
    label: "y",
    classes: Array.from({ length: classCount }, (_, index) => String.fromCharCode(97 + index)),
    positive: classCount === 2 ? 1 : null,
    label_summary: null,
    splitting: { grouped: false, timed: false, weighted: false },
    test_labelled: true,
    ...changes,
  } as Features;
}

interface Options {
  testing?: Scored[];
  kind?: ScoreKind;
  request?: Partial<BuildRequestInput>;
  features?: Partial<Features>;
}

export async function assessRows(evaluation: Scored[] | null, options: Options = {}) {
  const classCount = (evaluation ?? options.testing)?.[0]?.scores?.length ?? 0;
  const fitted = {
    kind: options.kind ?? (classCount === 0 ? "number" : "probability"),
    fit_seconds: 0,
    evaluation_scores: evaluation && (await writeScores(evaluation)),
    testing_scores: options.testing ? await writeScores(options.testing) : null,
    model: null,
    importances: null,
    facts: {},
    warnings: [],
    libraries: {},
  };
  const candidate = {
    request: buildRequestSchema.parse({ training_filename: "table", ...options.request }),
    features: featuresFor(classCount, options.features),
    plan: { id: "one", classifier: "one" },
    params: {},
  };
  const trained = await assessCandidate(fitted, candidate, { scratch: folder, signal });
  const { explanation, predictions } = trained.files;
  return {
    ...trained,
    explanation: explanationSchema.parse(await readJson(explanation)),
    predictions: predictions ? await query(`FROM ${parquetSource(predictions)}`) : [],
  };
}

export const normal = (random: () => number) =>
  Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
export const logistic = (logOdds: number) => 1 / (1 + Math.exp(-logOdds));
export const meanOf = (values: number[]) => values.reduce((total, value) => total + value, 0) / values.length;
