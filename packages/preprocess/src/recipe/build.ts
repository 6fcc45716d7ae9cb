import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join, relative } from "node:path";
import type {
  FeatureSplit,
  Features,
  FileName,
  Layout,
  LayoutFiles,
  Preprocessed,
  Warning,
} from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import type { Recipe } from "@modelbuilder/scoring";
import { findImbalance } from "../diagnostics/index.ts";
import type { PreprocessInput } from "../types.ts";
import type { Encoded } from "./automatic/pieces.ts";
import { checkLeaks, checkSkew, checkUnseen, knownColumns } from "./checks.ts";
import { compareRows } from "./compare-rows.ts";
import { Encoder } from "./encode.ts";
import type { Build } from "./encodings.ts";
import { KNOWN_CATEGORIES } from "./featurize.ts";
import { type Fitted, fit } from "./fit.ts";
import { countClasses, type Part, together, withParts } from "./parts.ts";
import { prepare, writeRows } from "./prepare.ts";
import type { Source } from "./source.ts";
import { divide, type Split } from "./split.ts";
import { labelTables } from "./tables.ts";

const TEST_ROWS = "test-rows.parquet";

type Rows = Awaited<ReturnType<typeof prepare>>;

interface FittedSplit {
  fitted: Fitted;
  evaluation: Rows | null;
  test: Rows | null;
}

async function fitSplit(
  split: Split,
  test: Source | null,
  build: Build,
  ctx: TaskContext,
): Promise<FittedSplit> {
  const fitted = await fit(split.training, build, ctx);
  const ids = fitted.used.map(({ id }) => id);
  const rowsOf = (source: Source | null): Promise<Rows> | null => source && prepare(source, fitted, ids, ctx);
  const [evaluation, tested] = await together([rowsOf(split.evaluation), rowsOf(test)]);
  return { fitted, evaluation, test: tested };
}

/** Plans the files of every layout. `documents` are the JSON files among them. */
function planLayouts(
  final: FittedSplit,
  folds: FittedSplit[],
  columns: string[],
  encoder: Encoder,
): { layouts: Features["layouts"]; documents: Map<FileName, unknown> } {
  const documents = new Map<FileName, unknown>();
  const plan = (layout: Layout, { encoding, slots }: Encoded): LayoutFiles => {
    const split = ({ fitted, evaluation }: FittedSplit, name: string): FeatureSplit => {
      const own = fitted.layouts.get(layout) as Encoded;
      const folder = `${layout}/${name}`;
      documents.set(`${folder}/slots.json`, own.slots);
      const width = own.slots.length;
      return {
        slots: `${folder}/slots.json`,
        training: encoder.add(fitted.made, own.forTraining ?? own.encoding, width, `${folder}/training`),
        evaluation: evaluation && encoder.add(evaluation.made, own.encoding, width, `${folder}/evaluation`),
      };
    };
    const recipe: Recipe = { format: 1, inputs: final.fitted.inputs, steps: final.fitted.steps, encoding };
    const names = { recipe: `${layout}/recipe.json`, spark_stages: `${layout}/stages.tar` };
    documents.set(names.recipe, recipe);
    encoder.addArchive(recipe, columns, names.spark_stages);
    return {
      final: split(final, "final"),
      folds: folds.map((fold, at) => split(fold, `fold-${at + 1}`)),
      testing: final.test && encoder.add(final.test.made, encoding, slots.length, `${layout}/testing`),
      ...names,
    };
  };
  const layouts = [...final.fitted.layouts].map(([layout, encoded]) => [layout, plan(layout, encoded)]);
  return { layouts: Object.fromEntries(layouts), documents };
}

async function writeDocuments(documents: Map<FileName, unknown>, ctx: TaskContext): Promise<void> {
  for (const [name, content] of documents) {
    await mkdir(dirname(join(ctx.scratch, name)), { recursive: true });
    await writeFile(join(ctx.scratch, name), JSON.stringify(content));
  }
}

async function countScored(parts: Part[], classes: number, ctx: TaskContext): Promise<number[] | null> {
  let total: number[] | null = null;
  for (const part of parts) {
    total = (await countClasses(part, classes, ctx)).map(
      (count, label): number => count + (total?.[label] ?? 0),
    );
  }
  return total;
}

async function diagnose(
  { fitted, test }: FittedSplit,
  { request, label }: Build,
  ctx: TaskContext,
): Promise<Warning[]> {
  return [
    ...(await checkLeaks(fitted, label.name, ctx)),
    ...(test ? await checkSkew(fitted, test, ctx) : []),
    ...(test ? await checkUnseen(knownColumns(fitted), fitted.inputs, test, ctx) : []),
    ...findImbalance(label.classes, fitted.counts, request.balance_classes),
  ];
}

async function run(input: PreprocessInput, ctx: TaskContext): Promise<Preprocessed> {
  const { request } = input;
  const tables = await labelTables(input, ctx);
  const { label } = tables.training;
  const build = { request, label, layouts: input.layouts };
  const division = await divide(request, tables.training, tables.evaluation?.source ?? null, ctx);
  const final = await fitSplit(division.final, tables.test?.source ?? null, build, ctx);
  const folds: FittedSplit[] = [];
  for (const fold of division.folds) folds.push(await fitSplit(fold, null, build, ctx));

  const { fitted } = final;
  const encoder = new Encoder(ctx);
  const { layouts, documents } = planLayouts(
    final,
    folds,
    input.training.columns.map(({ name }) => name),
    encoder,
  );
  documents.set(KNOWN_CATEGORIES, { format: 1, columns: knownColumns(fitted) });
  await writeDocuments(documents, ctx);
  const scored = [final, ...folds].flatMap(({ evaluation }) => evaluation?.made ?? []);
  const [parts, findings, compared, counts] = await together([
    encoder.run(),
    diagnose(final, build, ctx),
    compareRows(division, request, ctx),
    countScored(scored, label.classes.length, ctx),
    tables.test &&
      final.test &&
      writeRows(tables.test.source, final.test.made, join(ctx.scratch, TEST_ROWS), ctx),
  ]);
  for (const part of parts) part.files = part.files.map((path) => relative(ctx.scratch, path));

  const rows = scored.reduce((sum, part) => sum + part.rows, 0);
  const features: Features = {
    mode: request.steps?.length ? "steps" : "automatic",
    label: label.name,
    classes: label.classes,
    training_counts: fitted.counts,
    evaluation_counts: counts,
    evaluation: division.method && { method: division.method, rows, fingerprint: compared.fingerprint },
    inputs: fitted.inputs.filter(({ optional }) => !optional).map(({ name, type }) => ({ name, type })),
    layouts,
    test_rows: final.test && TEST_ROWS,
    test_labelled: tables.test?.isLabelled ?? false,
    training_fingerprint: null,
    unscorable: fitted.steps.some(({ op }) => op === "sql") ? "Its sql step runs only on Spark." : null,
  };
  const made = Object.values(layouts);
  const kept = [
    KNOWN_CATEGORIES,
    ...made.flatMap((files) => [files.recipe, files.spark_stages ?? [], files.final.slots].flat()),
  ];
  const all = [
    ...kept,
    ...documents.keys(),
    ...parts.flatMap(({ files }) => files),
    features.test_rows ?? [],
  ].flat();
  const sources = [
    tables.training,
    division,
    fitted,
    tables.evaluation,
    final.evaluation,
    tables.test,
    final.test,
    compared,
  ];
  const warnings = [...findings, ...sources.flatMap((source) => source?.warnings ?? [])];
  return { features, warnings, files: [...new Set(all)], kept };
}

/** Preprocesses a build that has steps, or only a label. */
export function preprocessWithRecipe(input: PreprocessInput, ctx: TaskContext): Promise<Preprocessed> {
  return withParts(ctx, () => run(input, ctx));
}
