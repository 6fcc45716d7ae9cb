import { type Row, type Slot, UserError } from "@modelbuilder/contracts";
import { compileValue, compileVector } from "./evaluate.ts";
import { lowerEncoding, lowerStep } from "./primitives.ts";
import type { Recipe } from "./schema.ts";
import { compileInput, type Values } from "./values.ts";

export { MISSING_TEXTS } from "@modelbuilder/contracts";
export * from "./primitives.ts";
export * from "./schema.ts";
export { BOUND_PATTERN, FALSE_TEXTS, MOMENT_PATTERN, NUMBER_PATTERN, TRUE_TEXTS } from "./values.ts";
export * from "./words.ts";

/** Gives the function from a raw row to the feature vector that Spark makes of it. */
export function compileRecipe(recipe: Recipe): (row: Row) => Float64Array {
  const inputs = recipe.inputs.map((input) => ({ id: input.id, read: compileInput(input) }));
  const names = new Map(recipe.inputs.map(({ id, name }) => [id, name]));
  const steps = recipe.steps.map((step) => {
    if (step.op !== "sql") return { id: step.output, compute: compileValue(lowerStep(step), names) };
    throw new UserError("not_scorable", "A sql step runs only on Spark. Use batch prediction.", {
      status: 409,
    });
  });
  const encode = compileVector(lowerEncoding(recipe.encoding), names);
  return (row) => {
    const values: Values = new Map();
    for (const { id, read } of inputs) values.set(id, read(row));
    for (const { id, compute } of steps) values.set(id, compute(values));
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
