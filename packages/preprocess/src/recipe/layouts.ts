import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { FeaturePart, FeatureSplit, FileName, Layout, LayoutFiles } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { recipeOf } from "@modelbuilder/scoring";
import { pickFolds, type Split } from "../split/index.ts";
import { together } from "../together.ts";
import type { Encoded } from "./automatic/pieces.ts";
import { encode } from "./encode.ts";
import type { Fitted, Prepared } from "./fit.ts";
import { isReservedBySpark } from "./spark/recipe-stages.ts";

export interface FittedSplit<Rows extends Prepared = Prepared> {
  fitted: Fitted;
  evaluation: Rows | null;
  test: Rows | null;
}

export async function writeDocument(name: FileName, content: unknown, ctx: TaskContext): Promise<FileName> {
  await mkdir(dirname(join(ctx.scratch, name)), { recursive: true });
  await writeFile(join(ctx.scratch, name), JSON.stringify(content));
  return name;
}

function encodeRows(
  rows: Prepared,
  { encoding, slots, isShared }: Encoded & { isShared?: boolean },
  folder: string,
  ctx: TaskContext,
): Promise<FeaturePart> {
  return encode(rows.made, { encoding, slots: slots.length, isShared }, folder, ctx);
}

async function writeSplit(
  { fitted, evaluation }: FittedSplit,
  layout: Layout,
  folder: string,
  ctx: TaskContext,
  isShared = false,
): Promise<FeatureSplit> {
  const own = fitted.layouts.get(layout) as Encoded;
  const [slots, training, scored] = await together([
    writeDocument(`${folder}/slots.json`, own.slots, ctx),
    encodeRows(
      fitted,
      { ...own, encoding: own.forTraining ?? own.encoding, isShared },
      `${folder}/training`,
      ctx,
    ),
    evaluation && encodeRows(evaluation, own, `${folder}/evaluation`, ctx),
  ]);
  return { slots, training, evaluation: scored };
}

interface Splits {
  final: FittedSplit;
  folds: FittedSplit[];
  /** Set where the folds of `plain` pick their rows from its final table. */
  shared: Split | null;
  /** The training table's. */
  columns: string[];
}

/** Writes all that training needs of one layout. */
export async function writeLayout(
  layout: Layout,
  { final, folds, shared, columns }: Splits,
  ctx: TaskContext,
): Promise<LayoutFiles> {
  const { inputs, steps, layouts } = final.fitted;
  const own = layouts.get(layout) as Encoded;
  const recipe = recipeOf({ inputs, steps, encoding: own.encoding });
  const recipeName = await writeDocument(`${layout}/recipe.json`, recipe, ctx);
  const picks = layout === "plain" ? shared : null;
  const [split, folded, testing] = await together([
    writeSplit(final, layout, `${layout}/final`, ctx, !!picks),
    together(
      (picks ? [] : folds).map((fold, at) => writeSplit(fold, layout, `${layout}/fold-${at + 1}`, ctx)),
    ),
    final.test && encodeRows(final.test, own, `${layout}/testing`, ctx),
  ]);
  return {
    final: split,
    folds: picks ? pickFolds(picks, split.training, split.slots) : folded,
    testing,
    recipe: recipeName,
    nests_input: columns.some(isReservedBySpark),
  };
}

/** The files of a layout that only training reads. */
export function trainingFiles({ final, folds, testing }: LayoutFiles): FileName[] {
  const parts = [...[final, ...folds].flatMap(({ training, evaluation }) => [training, evaluation]), testing];
  return [...folds.map(({ slots }) => slots), ...parts.flatMap((part) => part?.files ?? [])];
}
