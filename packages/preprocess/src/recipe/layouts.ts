import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { FeaturePart, FeatureSplit, FileName, Layout, LayoutFiles } from "@modelbuilder/contracts";
import { runTask, type TaskContext } from "@modelbuilder/engine";
import type { Recipe } from "@modelbuilder/scoring";
import { together } from "../together.ts";
import type { Encoded } from "./automatic/pieces.ts";
import { encode } from "./encode.ts";
import type { Fitted, Prepared } from "./fit.ts";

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
  { encoding, slots }: Encoded,
  folder: string,
  ctx: TaskContext,
): Promise<FeaturePart> {
  return encode(rows.made, { encoding, slots: slots.length }, folder, ctx);
}

async function writeSplit(
  { fitted, evaluation }: FittedSplit,
  layout: Layout,
  folder: string,
  ctx: TaskContext,
): Promise<FeatureSplit> {
  const own = fitted.layouts.get(layout) as Encoded;
  const [slots, training, scored] = await together([
    writeDocument(`${folder}/slots.json`, own.slots, ctx),
    encodeRows(fitted, { ...own, encoding: own.forTraining ?? own.encoding }, `${folder}/training`, ctx),
    evaluation && encodeRows(evaluation, own, `${folder}/evaluation`, ctx),
  ]);
  return { slots, training, evaluation: scored };
}

/** Writes all that training needs of one layout. `columns` are the training table's. */
export async function writeLayout(
  layout: Layout,
  { final, folds, columns }: { final: FittedSplit; folds: FittedSplit[]; columns: string[] },
  ctx: TaskContext,
): Promise<LayoutFiles> {
  const { inputs, steps, layouts } = final.fitted;
  const own = layouts.get(layout) as Encoded;
  const recipe: Recipe = { format: 1, inputs, steps, encoding: own.encoding };
  const recipeName = await writeDocument(`${layout}/recipe.json`, recipe, ctx);
  const stages = `${layout}/stages.tar`;
  const [split, folded, testing] = await together([
    writeSplit(final, layout, `${layout}/final`, ctx),
    together(folds.map((fold, at) => writeSplit(fold, layout, `${layout}/fold-${at + 1}`, ctx))),
    final.test && encodeRows(final.test, own, `${layout}/testing`, ctx),
    runTask(ctx, "recipe.archive:save", { recipe, columns, path: join(ctx.scratch, stages) }),
  ]);
  return { final: split, folds: folded, testing, recipe: recipeName, spark_stages: stages };
}

/** The files of a layout that only training reads. */
export function trainingFiles({ final, folds, testing }: LayoutFiles): FileName[] {
  const parts = [...[final, ...folds].flatMap(({ training, evaluation }) => [training, evaluation]), testing];
  return [...folds.map(({ slots }) => slots), ...parts.flatMap((part) => part?.files ?? [])];
}
