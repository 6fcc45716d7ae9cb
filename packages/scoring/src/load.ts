import { type Prediction, type Row, type Scalar, scalarSchema, UserError } from "@modelbuilder/contracts";
import { z } from "zod";
import { compileFitted, fittedSchema } from "./fitted.ts";
import { compileRecipe, recipeSchema } from "./recipe/index.ts";

export const EXPORT_FORMAT = 1;

const exportSchema = z.object({
  format: z.literal(EXPORT_FORMAT, `this release reads format ${EXPORT_FORMAT} only`),
  classes: z.array(scalarSchema).min(2),
  recipe: recipeSchema,
  classifier: fittedSchema,
});

export interface LoadedScorer {
  classes: Scalar[];
  /** The columns that the features come from. */
  inputs: string[];
  /** A value of the wrong type is a `UserError` that names its row and column. */
  predict(rows: Row[]): Prediction[];
}

/** Makes a model's JSON export ready to predict raw rows. */
export function loadScorer(json: unknown): LoadedScorer {
  try {
    return compile(exportSchema.parse(json));
  } catch (error) {
    if (!(error instanceof z.ZodError)) throw error;
    const [issue] = error.issues;
    const where = issue?.path.length ? ` (at ${issue.path.join(".")})` : "";
    throw new UserError("invalid_export", `This is not a model's JSON export: ${issue?.message}${where}.`);
  }
}

function compile({ classes, recipe, classifier }: z.infer<typeof exportSchema>): LoadedScorer {
  const featuresOf = compileRecipe(recipe);
  const classify = compileFitted(classifier, classes.length);

  function predictRow(row: Row, position: number): Prediction {
    try {
      const { index, probability } = classify(featuresOf(row));
      return { prediction: classes[index] as Scalar, probability };
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      throw new UserError(error.code, `Row ${position + 1} (rows[${position}]): ${error.message}`);
    }
  }

  const inputs = recipe.inputs.filter(({ optional }) => !optional).map(({ name }) => name);
  return { classes, inputs, predict: (rows) => rows.map(predictRow) };
}
