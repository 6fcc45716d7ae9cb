import type { Row, Slot } from "@modelbuilder/contracts";
import { compileEncoding } from "./encoding.ts";
import type { Recipe } from "./schema.ts";
import { compileStep } from "./steps.ts";
import { compileInput, type Values } from "./values.ts";

export * from "./schema.ts";
export { FALSE_TEXTS, MISSING_TEXTS, MOMENT_PATTERN, NUMBER_PATTERN, TRUE_TEXTS } from "./values.ts";
export { wordsOf } from "./words.ts";

/** Gives the function from a raw row to the feature vector that Spark makes of it. */
export function compileRecipe(recipe: Recipe): (row: Row) => Float64Array {
  const inputs = recipe.inputs.map((input) => ({ id: input.id, read: compileInput(input) }));
  const steps = recipe.steps.map(compileStep);
  const encode = compileEncoding(recipe.encoding, new Map(recipe.inputs.map(({ id, name }) => [id, name])));
  return (row) => {
    const values: Values = new Map();
    for (const { id, read } of inputs) values.set(id, read(row));
    for (const step of steps) step(values);
    return encode(values);
  };
}

/** For a script's model, whose rows hold the assembled features by name. */
export function assembledRecipe(slots: Slot[]): Recipe {
  const inputs = slots.map(({ name }, position) => ({ id: String(position), name, type: "number" as const }));
  return {
    format: 1,
    inputs,
    steps: [],
    encoding: {
      numbers: inputs.map(({ id }) => ({
        kind: "value",
        of: { column: id },
        fill: null,
        center: 0,
        scale: 1,
      })),
      indicators: [],
    },
  };
}
