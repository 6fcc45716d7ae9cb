import { checkSplitFields, type Featurized, type Preprocessed } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { preprocessWithRecipe } from "./recipe/build.ts";
import { featurizeWithRecipe } from "./recipe/featurize.ts";
import { featurizeWithScript, preprocessWithScript } from "./script/index.ts";
import type { FeaturizeInput, PreprocessInput } from "./types.ts";

export { type SavedStage, saveRecipe } from "./recipe/spark/save.ts";
export { transform } from "./recipe/transform.ts";
export type { FeaturizeInput, PreprocessInput } from "./types.ts";

/** Turns a build's tables into feature files in `ctx.scratch`: by a script, by steps or automatically. */
export async function preprocess(input: PreprocessInput, ctx: TaskContext): Promise<Preprocessed> {
  checkSplitFields(input.request);
  const hasScript = input.request.preprocessor_code !== undefined;
  return hasScript ? preprocessWithScript(input, ctx) : preprocessWithRecipe(input, ctx);
}

/** Preprocesses a new table as a saved model's training table was. */
export function featurize(input: FeaturizeInput, ctx: TaskContext): Promise<Featurized> {
  return input.features.mode === "code" ? featurizeWithScript(input, ctx) : featurizeWithRecipe(input, ctx);
}
