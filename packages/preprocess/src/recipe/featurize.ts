import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { type Featurized, type FileName, layoutFiles, type Slot } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { type Encoding, recipeSchema } from "@modelbuilder/scoring";
import { matchColumns } from "../matching.ts";
import { together } from "../together.ts";
import type { FeaturizeInput } from "../types.ts";
import { checkUnseen, type KnownColumn } from "./checks.ts";
import { encode } from "./encode.ts";
import { withParts } from "./parts.ts";
import { prepare, writeRows } from "./prepare.ts";
import { unlabelled } from "./source.ts";

/** Kept with a model, so that batch prediction can warn of categories that training never had. */
export const KNOWN_CATEGORIES = "known-categories.json";

function encodedColumns(encoding: Encoding): string[] {
  if ("vector" in encoding) return [encoding.vector];
  const features = [...encoding.numbers, ...encoding.indicators];
  return [...new Set(features.map((feature) => ("of" in feature ? feature.of.column : feature.column)))];
}

export async function featurizeWithRecipe(input: FeaturizeInput, ctx: TaskContext): Promise<Featurized> {
  const read = async <T>(name: FileName): Promise<T> =>
    JSON.parse(await readFile(await input.fetch(name), "utf8"));
  const files = layoutFiles(input.features, input.layout);
  const recipe = recipeSchema.parse(await read(files.recipe));
  const slots = await read<Slot[]>(files.final.slots);
  const known = await read<{ columns: KnownColumn[] }>(KNOWN_CATEGORIES);
  const matched = matchColumns(
    input.table,
    recipe.inputs.map(({ name }) => name),
    "test",
  );
  const source = unlabelled(matched.table, "test");
  return withParts(ctx, async () => {
    const prepared = await prepare(source, recipe, encodedColumns(recipe.encoding), ctx);
    const rows = join(ctx.scratch, "featurized-rows.parquet");
    const [unseen, { files: names }] = await together([
      checkUnseen(known.columns, recipe.inputs, prepared, ctx),
      encode(prepared.made, { encoding: recipe.encoding, slots: slots.length }, "featurized", ctx),
      writeRows(source, prepared.made, rows, ctx),
    ]);
    const part = { rows: prepared.made.rows, files: names.map((name) => join(ctx.scratch, name)) };
    return { part, rows, warnings: [...matched.warnings, ...prepared.warnings, ...unseen] };
  });
}
