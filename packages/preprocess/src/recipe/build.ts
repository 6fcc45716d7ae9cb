import { join } from "node:path";
import { type Preprocessed, upgradeFeatures, type Warning } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { examine, examineClasses } from "../diagnostics/index.ts";
import { together } from "../together.ts";
import type { PreprocessInput } from "../types.ts";
import { checkUnseen, findDerived, knownColumns } from "./checks.ts";
import type { Build } from "./encodings.ts";
import { KNOWN_CATEGORIES } from "./featurize.ts";
import { scoredFingerprint } from "./fingerprint.ts";
import { fit } from "./fit.ts";
import { type FittedSplit, trainingFiles, writeDocument, writeLayout } from "./layouts.ts";
import { countClasses, type Part, withParts } from "./parts.ts";
import { prepare, writeRows } from "./prepare.ts";
import type { Source } from "./source.ts";
import { type Division, divide, type Split } from "./split.ts";
import { recipeSubject } from "./subject.ts";
import { labelTables } from "./tables.ts";

const TEST_ROWS = "test-rows.parquet";

type Rows = Awaited<ReturnType<typeof prepare>>;

async function fitSplit(
  split: Split,
  test: Source | null,
  build: Build,
  ctx: TaskContext,
): Promise<FittedSplit<Rows>> {
  const fitted = await fit(split.training, build, ctx);
  const ids = fitted.used.map(({ id }) => id);
  const rowsOf = (source: Source | null): Promise<Rows> | null => source && prepare(source, fitted, ids, ctx);
  const [evaluation, tested] = await together([rowsOf(split.evaluation), rowsOf(test)]);
  return { fitted, evaluation, test: tested };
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
  division: Division,
  final: FittedSplit,
  build: Build,
  ctx: TaskContext,
): Promise<Warning[]> {
  const { fitted, evaluation, test } = final;
  const held = await countScored(evaluation ? [evaluation.made] : [], fitted.counts.length, ctx);
  const counts = fitted.counts.map((count, at) => count + (held?.[at] ?? 0));
  const derived = findDerived(fitted, build.label.name);
  const found = await examine(await recipeSubject(division, final, { ...build, counts }, ctx));
  return [
    ...derived,
    // A feature that is made of the label explains any score.
    ...found.filter(({ code }) => derived.length === 0 || code !== "suspicious_score"),
    ...(test ? await checkUnseen(knownColumns(fitted), fitted.inputs, test, ctx) : []),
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
  const splits = { final, folds, columns: input.training.columns.map(({ name }) => name) };
  const scored = [final, ...folds].flatMap(({ evaluation }) => evaluation?.made ?? []);
  const [layouts, findings, fingerprint, counts] = await together([
    together(
      [...fitted.layouts.keys()].map(
        async (layout) => [layout, await writeLayout(layout, splits, ctx)] as const,
      ),
    ),
    diagnose(division, final, build, ctx),
    scoredFingerprint(division, request, ctx),
    countScored(scored, label.classes.length, ctx),
    writeDocument(KNOWN_CATEGORIES, { format: 1, columns: knownColumns(fitted) }, ctx),
    tables.test &&
      final.test &&
      writeRows(tables.test.source, final.test.made, join(ctx.scratch, TEST_ROWS), ctx),
  ]);

  const rows = scored.reduce((sum, part) => sum + part.rows, 0);
  const features = upgradeFeatures({
    mode: request.steps?.length ? "steps" : "automatic",
    label: label.name,
    classes: label.classes,
    training_counts: fitted.counts,
    evaluation_counts: counts,
    evaluation: division.method && { method: division.method, rows, fingerprint },
    inputs: fitted.inputs.filter(({ optional }) => !optional).map(({ name, type }) => ({ name, type })),
    layouts: Object.fromEntries(layouts),
    test_rows: final.test && TEST_ROWS,
    test_labelled: tables.test?.isLabelled ?? false,
    training_fingerprint: null,
    unscorable: fitted.steps.some(({ op }) => op === "sql") ? "Its sql step runs only on Spark." : null,
  });
  const made = layouts.map(([, files]) => files);
  const kept = [
    KNOWN_CATEGORIES,
    ...made.flatMap((files) => [files.recipe, files.spark_stages ?? [], files.final.slots].flat()),
  ];
  const files = [...kept, ...made.flatMap(trainingFiles), ...(final.test ? [TEST_ROWS] : [])];
  const sources = [
    tables.training,
    division,
    fitted,
    tables.evaluation,
    final.evaluation,
    tables.test,
    final.test,
  ];
  const warnings = [
    ...findings,
    ...examineClasses(features, request),
    ...sources.flatMap((source) => source?.warnings ?? []),
  ];
  return { features, warnings, files, kept };
}

/** Preprocesses a build that has steps, or only a label. */
export function preprocessWithRecipe(input: PreprocessInput, ctx: TaskContext): Promise<Preprocessed> {
  return withParts(ctx, () => run(input, ctx));
}
