import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import {
  type BuildRequestInput,
  buildRequestSchema,
  type ClassifierItem,
  describeClassifiers,
  explanationSchema,
  type FeaturePart,
  type Features,
  layoutFiles,
  layoutOf,
  type Mode,
  planCandidates,
  type Scalar,
  type Slot,
  upgradeFeatures,
} from "@modelbuilder/contracts";
import { type TestEngine, testContext, testFolder } from "@modelbuilder/engine/testing";
import { assembledRecipe, loadScorer } from "@modelbuilder/scoring";
import { parquetSource, quoteText, withDuckDb } from "@modelbuilder/tables";
import { expect } from "vitest";
import { lehmer } from "../../preprocess/test/support.ts";
import { readExport } from "../src/export.ts";
import { predictBatch, train } from "../src/index.ts";

export const BUILT_IN = describeClassifiers().flatMap(({ id }) => (id === "custom" ? [] : [id]));

/** Few iterations, for the tests that are about something other than accuracy. */
export function quick(classifier: string): ClassifierItem {
  const params = { gb: { maxIter: 2, maxDepth: 3 }, svc: { maxIter: 5 }, lr: { maxIter: 10 } }[classifier];
  return { classifier, params: params ?? {} };
}

export interface Example {
  label: number | null;
  features: number[];
}

/** A seeded source of numbers from 0 to 1. */
export const randomFrom = (seed: number) => lehmer(seed * 7919 + 104_729);

export const MIXED_SLOTS: Slot[] = [
  { name: "signal", column: "signal" },
  { name: "noise", column: "noise" },
  { name: "colour", column: "colour", categories: 5 },
  { name: "size=small", column: "size" },
  { name: "size=large", column: "size" },
];

/** Rows for `MIXED_SLOTS`, in which `signal` says much of the label and `colour` a little. */
export function mixedExamples(count: number, classCount: number, seed: number): Example[] {
  const random = randomFrom(seed);
  return Array.from({ length: count }, (_, row) => {
    const label = row % classCount;
    const signal = Math.round((label + 1.4 * random()) * 100) / 100;
    const colour = random() < 0.3 ? label : Math.floor(random() * 5);
    const size = Math.floor(random() * 3);
    return { label, features: [signal, random() < 0.5 ? 0 : random(), colour, +(size === 1), +(size === 2)] };
  });
}

export function query<Row = Record<string, unknown>>(sql: string) {
  return withDuckDb(async (connection) => (await connection.runAndReadAll(sql)).getRowObjectsJS() as Row[]);
}

export async function writeParquet(path: string, rows: object[], columns: Record<string, string>) {
  await writeFile(`${path}.json`, JSON.stringify(rows));
  const types = Object.entries(columns).map(([name, type]) => `${quoteText(name)}: ${quoteText(type)}`);
  const source = `read_json(${quoteText(`${path}.json`)}, format = 'array', columns = {${types}})`;
  await query(`COPY (FROM ${source}) TO ${quoteText(path)} (FORMAT parquet)`);
  return path;
}

async function writePart(path: string, examples: Example[], fileCount: number): Promise<FeaturePart> {
  const size = Math.ceil(examples.length / fileCount);
  const width = examples[0]?.features.length ?? 0;
  const isWide = width > 32;
  const files = [];
  for (let index = 0; index < fileCount; index++) {
    const rows = examples.slice(index * size, (index + 1) * size).map(({ label, features }, at) => {
      const indices = features.flatMap((value, slot) => (value === 0 ? [] : [slot]));
      const row = index * size + at;
      const slots = isWide
        ? { indices, values: indices.map((slot) => String(features[slot])) }
        : Object.fromEntries(features.map((value, slot) => [`f${slot}`, String(value)]));
      return { row, label, lot: row, ...slots };
    });
    const slots = isWide
      ? { indices: "INTEGER[]", values: "DOUBLE[]" }
      : Object.fromEntries(Array.from({ length: width }, (_, slot) => [`f${slot}`, "DOUBLE"]));
    const columns = { row: "BIGINT", label: "DOUBLE", lot: "BIGINT", ...slots };
    files.push(await writeParquet(`${path}-${index}.parquet`, rows, columns));
  }
  return { rows: examples.length, files };
}

export interface Table {
  classes: Scalar[];
  slots: Slot[];
  training: Example[];
  evaluation?: Example[];
  testing?: Example[];
  folds?: { training: Example[]; evaluation: Example[] }[];
  mode?: Mode;
  filesPerPart?: number;
  folder?: string;
}

/** What the preprocess stage would hand over. Its file names are local paths already. */
export async function featuresOf(table: Table): Promise<Features> {
  const folder = table.folder ?? (await testFolder());
  const part = async (name: string, examples?: Example[]) =>
    examples ? writePart(join(folder, name), examples, table.filesPerPart ?? 1) : null;
  const [slots, recipe] = [join(folder, "slots.json"), join(folder, "recipe.json")];
  await writeFile(slots, JSON.stringify(table.slots));
  await writeFile(recipe, JSON.stringify(assembledRecipe(table.slots)));
  const split = async (name: string, rows: { training: Example[]; evaluation?: Example[] }) => ({
    slots,
    training: (await part(`${name}-training`, rows.training)) as FeaturePart,
    evaluation: await part(`${name}-evaluation`, rows.evaluation),
  });
  const count = (examples: Example[]) =>
    table.classes.map((_, index) => examples.filter(({ label }) => label === index).length);
  const testRows = table.testing?.map((_, row) => ({ row }));
  return upgradeFeatures({
    mode: table.mode ?? "steps",
    label: "outcome",
    classes: table.classes,
    training_counts: count(table.training),
    evaluation_counts: table.evaluation ? count(table.evaluation) : null,
    evaluation: null,
    inputs: [],
    layouts: {
      given: {
        final: await split("final", table),
        folds: await Promise.all((table.folds ?? []).map((fold, index) => split(`fold-${index}`, fold))),
        testing: await part("testing", table.testing),
        recipe,
      },
    },
    test_rows: testRows
      ? await writeParquet(join(folder, "rows.parquet"), testRows, { row: "DOUBLE" })
      : null,
    test_labelled: table.testing?.some(({ label }) => label !== null) ?? false,
    training_fingerprint: null,
    unscorable: null,
  });
}

export interface PredictionRow {
  prediction: Scalar;
  probability: number[] | null;
}

const readPredictions = (path: string) => query<PredictionRow>(`FROM ${parquetSource(path)}`);
export const readJson = async (path: string | null) => JSON.parse(await readFile(path as string, "utf8"));

interface TrainOptions {
  request?: Partial<BuildRequestInput>;
  fetch?: (name: string) => Promise<string>;
  engine?: TestEngine;
  onOutput?: (text: string) => void;
}

export async function trainOn(features: Features, item: ClassifierItem, options: TrainOptions = {}) {
  const request = buildRequestSchema.parse({
    training_filename: "table",
    classificators_list: [item],
    ...options.request,
  });
  const plan = planCandidates([item])[0] as ReturnType<typeof planCandidates>[number];
  const fetch = options.fetch ?? (async (name: string) => name);
  const context = await (options.engine?.context() ?? testContext());
  const trained = await train(
    { request, plan, features, fetch },
    { ...context, ...(options.onOutput && { onOutput: options.onOutput }) },
  );
  return {
    ...trained,
    plan,
    async exported() {
      const recipe = await fetch(layoutFiles(features, layoutOf(plan.classifier)).recipe);
      const members = [{ id: plan.id, weight: 1, model: trained.files.model as string, recipe }];
      const json = await readExport({ classes: features.classes, members, decision: trained.decision });
      return JSON.parse(JSON.stringify(json));
    },
    explanation: explanationSchema.parse(await readJson(trained.files.explanation)),
    predictions: trained.files.predictions ? await readPredictions(trained.files.predictions) : [],
  };
}

type TrainedOn = Awaited<ReturnType<typeof trainOn>>;

/** Predicts the testing part anew, from the saved model. */
export async function predictSaved(features: Features, { plan, files, decision }: TrainedOn) {
  const part = features.layouts.given?.testing as FeaturePart;
  const featurized = { part, rows: features.test_rows as string, warnings: [] };
  const members = [{ classifier: plan.classifier, weight: 1, model: files.model as string }];
  const input = { features, members, decision, featurize: async () => featurized };
  return readPredictions((await predictBatch(input, await testContext())).path);
}

export async function predictOnline(trained: TrainedOn, { slots, testing = [] }: Table) {
  const rows = testing.map(({ features }) =>
    Object.fromEntries(
      slots.map(({ name }, slot) => [name, Number.isNaN(features[slot]) ? null : features[slot]]),
    ),
  );
  return loadScorer(await trained.exported()).predict(rows);
}

export function expectSamePredictions(actual: PredictionRow[], expected: PredictionRow[], tolerance = 1e-6) {
  expect(expected.length).toBeGreaterThan(0);
  const plain = (value: unknown) => (typeof value === "bigint" ? Number(value) : value);
  const outline = (rows: PredictionRow[]) =>
    rows.map((row) => [plain(row.prediction), row.probability?.length]);
  expect(outline(actual)).toEqual(outline(expected));
  const gaps = actual.flatMap(({ probability }, row) =>
    (probability ?? []).map((share, index) =>
      Math.abs(share - (expected[row]?.probability?.[index] as number)),
    ),
  );
  expect(gaps.reduce((widest, gap) => Math.max(widest, gap), 0)).toBeLessThan(tolerance);
}

/** Runs Python on the warm engine, by way of a custom estimator's code, and gives what it left in `answer`. */
export async function askPython(code: string, given: unknown) {
  const features = await featuresOf({
    classes: [0, 1],
    slots: MIXED_SLOTS,
    training: mixedExamples(4, 2, 1),
  });
  const lines = [
    `import json; given = json.loads(${JSON.stringify(JSON.stringify(given))})`,
    code,
    'print("answer:", json.dumps(answer), flush=True)',
    "estimator = None",
  ];
  let printed = "";
  const onOutput = (text: string) => {
    printed += text;
  };
  // The code sets no estimator, so the task ends once it has answered.
  const ended = trainOn(features, { classifier: "custom", code: lines.join("\n") }, { onOutput });
  await expect(ended).rejects.toThrow("does not set it");
  return JSON.parse(printed.match(/^answer: (.*)$/m)?.[1] ?? "");
}
