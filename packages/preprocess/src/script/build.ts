import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { FeaturePart, FileName, Preprocessed, Scalar, Slot, Warning } from "@modelbuilder/contracts";
import { upgradeFeatures } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { assembledRecipe } from "@modelbuilder/scoring";
import { examineClasses, missingLabels, rowsDropped, unknownTestLabels } from "../diagnostics/index.ts";
import type { PreprocessInput } from "../types.ts";
import { classSql, findClasses, sum, tally } from "./classes.ts";
import { planScoring } from "./evaluation.ts";
import { type Frames, trainingFingerprint, withFrames } from "./frames.ts";
import { writeLabelled, writeTesting } from "./parts.ts";
import { labelOf } from "./run.ts";
import { scriptSubject } from "./subject.ts";
import { compareTesting } from "./testing-warnings.ts";
import { examineFeatures } from "./training-warnings.ts";

const [SLOTS, RECIPE] = ["slots.json", "recipe.json"];
/** A model's record lists its inputs, and nobody sends this many by name. */
const MOST_INPUTS = 20_000;

interface Testing {
  part: FeaturePart;
  rows: FileName;
  isLabelled: boolean;
  warnings: Warning[];
}

async function prepareTesting(
  { training, testing }: Frames,
  label: string,
  classes: Scalar[],
  ctx: TaskContext,
): Promise<Testing | null> {
  if (!testing) return null;
  // Scripts give an unlabelled table a constant label, to make it look like the training table.
  const { varies, counts, unknown } = await tally(testing, classes, ctx);
  const isLabelled = varies && sum(counts) > 0;
  const [written, warnings] = await Promise.all([
    writeTesting(testing, isLabelled ? classSql(classes) : null, ctx),
    compareTesting(training, testing, label, ctx),
  ]);
  if (varies) {
    warnings.push(
      ...missingLabels(label, "test", testing.rows - testing.labelled),
      ...unknownTestLabels(label, unknown, classes),
    );
  }
  return { ...written, isLabelled, warnings };
}

function findDropped({ training, test }: PreprocessInput, frames: Frames): Warning[] {
  const testing = frames.testing?.rows ?? 0;
  // Without a test dataset, the rows to predict can only have come from the training dataset.
  const used = frames.training.rows + (frames.evaluation?.rows ?? 0) + (test ? 0 : testing);
  return [
    ...rowsDropped("The script", "training", training.rows - used, training.rows),
    ...(test ? rowsDropped("The script", "test", test.rows - testing, test.rows) : []),
  ];
}

async function writeSlots(slots: Slot[], ctx: TaskContext): Promise<void> {
  await writeFile(join(ctx.scratch, SLOTS), JSON.stringify(slots));
  await writeFile(join(ctx.scratch, RECIPE), JSON.stringify(assembledRecipe(slots)));
}

async function build(input: PreprocessInput, frames: Frames, ctx: TaskContext): Promise<Preprocessed> {
  const { training } = frames;
  const { request } = input;
  const label = labelOf(input.request);
  const { classes, counts } = await findClasses(training, label, ctx);
  const place = classSql(classes);
  const slots = training.slots.map(({ name, column, categories }): Slot => ({ name, column, categories }));
  const scoring = await planScoring(input, frames, { classes, counts }, ctx);
  const [part, testing, suspicions] = await Promise.all([
    writeLabelled(training, "training", place, ctx),
    prepareTesting(frames, label, classes, ctx),
    scriptSubject(frames, scoring, { request, label, classes, counts }, ctx).then((subject) =>
      examineFeatures(training, subject, ctx),
    ),
    writeSlots(slots, ctx),
  ]);

  const final = { slots: SLOTS, training: part, evaluation: scoring.part };
  const folds = scoring.folds.map((split) => ({ slots: SLOTS, ...split }));
  const isTooWide = slots.length > MOST_INPUTS;
  const features = upgradeFeatures({
    mode: "code",
    label,
    classes,
    training_counts: counts,
    evaluation_counts: scoring.counts,
    evaluation: scoring.evaluation,
    inputs: isTooWide ? [] : slots.map(({ name }) => ({ name, type: "number" })),
    layouts: { given: { final, folds, testing: testing?.part ?? null, recipe: RECIPE, spark_stages: null } },
    test_rows: testing?.rows ?? null,
    test_labelled: testing?.isLabelled ?? false,
    training_fingerprint: trainingFingerprint(training),
    unscorable: isTooWide ? `The script makes ${slots.length} features, too many to send by name.` : null,
  });
  const parts = [final, ...folds].flatMap((split) => [split.training, split.evaluation]);
  const files = [...parts, testing?.part].flatMap((item) => item?.files ?? []);
  const warnings = [
    ...suspicions,
    ...findDropped(input, frames),
    ...(testing?.warnings ?? []),
    ...missingLabels(label, "training", training.rows - training.labelled),
    ...scoring.warnings,
    ...examineClasses(features, request),
  ];
  const kept = [SLOTS, RECIPE];
  return { features, warnings, files: [...kept, ...files, ...(testing ? [testing.rows] : [])], kept };
}

export function preprocessWithScript(input: PreprocessInput, ctx: TaskContext): Promise<Preprocessed> {
  return withFrames(input.request, input, ctx, (frames) => build(input, frames, ctx));
}
