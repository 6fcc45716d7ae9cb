import {
  BOUND_PATTERN,
  type FittedStep,
  lowerEncoding,
  NUMBER_PATTERN,
  type Recipe,
  type RecipeInput,
} from "@modelbuilder/scoring";
import { Layer } from "./layer.ts";
import * as sql from "./sql.ts";
import { addColumns, type SparkStage, select } from "./stage.ts";
import { stepStages } from "./step-stages.ts";

/** The classifier's own columns. Spark ignores case in names. */
const RESERVED = ["features", "prediction", "probability", "rawprediction"];

export const isReservedBySpark = (name: string): boolean => RESERVED.includes(name.toLowerCase());

/** A statement may count on the type, and doubles would merge large categories. */
function needsIntegers(step: FittedStep): boolean {
  if (step.op !== "index") return step.op === "sql";
  return step.type === "integer" && step.labels.some((label) => !Number.isSafeInteger(Number(label)));
}

function read({ name, type, mixed, optional, stand_in }: RecipeInput, keepsIntegers: boolean): string {
  let value = sql.name(name);
  if (optional) {
    // SQL cannot name a column that may be absent, but it can look for a key in the row's JSON.
    value = `try_element_at(from_json(to_json(struct(*)), 'MAP<STRING, STRING>'), ${sql.text(name)})`;
    if (stand_in !== undefined) value = `coalesce(${value}, ${sql.text(stand_in)})`;
    if (type === "vector") value = `from_json(${value}, '${sql.TYPES.vector}')`;
  }
  if (mixed) {
    const bare = `trim(regexp_replace(trim(CAST(${value} AS STRING)), ${sql.text(BOUND_PATTERN.source)}, ''))`;
    // Spark's cast alone would also take "5d" for a number.
    return sql.clean(`regexp_extract(${bare}, ${sql.text(NUMBER_PATTERN.source)}, 0)`, "number");
  }
  if (type !== "integer") return sql.clean(value, type);
  if (!keepsIntegers) return sql.clean(value, "number");
  return optional ? sql.clean(value, "integer") : sql.wholeOrFraction(value);
}

/**
 * A whole recipe as stages that take raw rows, under the user's column names, in plain Spark. The result has
 * `features` beside the row's own columns, or beside those of the last sql step. With `nestsInput` the row's own
 * columns move into the struct `input`, out of the classifier's way.
 */
export function recipeStages(recipe: Recipe, nestsInput: boolean): SparkStage[] {
  const keepsIntegers = recipe.steps.some(needsIntegers);
  const inputs = new Map(recipe.inputs.map((input) => [input.id, read(input, keepsIntegers)]));
  const stages = [
    addColumns(inputs, nestsInput ? "struct(*) AS input" : "*"),
    ...stepStages(recipe.steps),
    ...new Layer().add("features", lowerEncoding(recipe.encoding)).stages(),
  ];
  const shown = recipe.steps
    .findLast((step) => step.op === "sql")
    ?.outputs.map(({ id, name }) => `${id} AS ${sql.name(isReservedBySpark(name) ? `${name}_input` : name)}`);
  if (shown) return [...stages, select([...shown, "features"])];
  const ours = stages.flatMap(({ adds }) => adds).filter((column) => column !== "features");
  return [...stages, select([`* EXCEPT (${ours.join(", ")})`])];
}
