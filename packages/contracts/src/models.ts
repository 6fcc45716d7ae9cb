import { z } from "zod";
import { columnTypeSchema, scalarSchema } from "./datasets.ts";
import { baselineSchema, candidateSchema, evaluationSchema } from "./jobs.ts";
import { paramsSchema, paramValueSchema } from "./requests.ts";
import { metricNameSchema } from "./scores.ts";
import { warningSchema } from "./warnings.ts";

const modeSchema = z.enum(["automatic", "steps", "code"]);
export type Mode = z.infer<typeof modeSchema>;

const inputColumnSchema = z.object({ name: z.string(), type: columnTypeSchema });
export type InputColumn = z.infer<typeof inputColumnSchema>;

const revisionSchema = z.object({ name: z.string(), revision: z.string(), rows: z.int() });

export const modelSchema = z.object({
  name: z.string(),
  version: z.int(),
  versions: z.array(z.int()),
  aliases: z.record(z.string(), z.object({ version: z.int(), candidate: z.string().nullable() })),
  best: z.string(),
  candidates: z.array(candidateSchema),
  job_id: z.string(),
  created_at: z.string(),
  request: z.record(z.string(), z.unknown()),
  data: z.object({
    training: revisionSchema,
    test: revisionSchema.nullable(),
    evaluation: revisionSchema.nullable(),
  }),
  mode: modeSchema,
  label: z.string(),
  classes: z.array(scalarSchema),
  inputs: z.array(inputColumnSchema).describe("What a row for online prediction holds."),
  metric: metricNameSchema,
  evaluation: evaluationSchema.nullable(),
  baseline: baselineSchema.nullable(),
  seed: z.int(),
  libraries: z.record(z.string(), z.string()),
  warnings: z.array(warningSchema),
  project: z.string().nullable(),
  experiment: z.string().nullable(),
  tags: z.array(z.string()),
  notes: z.array(z.object({ text: z.string(), created_at: z.string() })),
});
export type Model = z.infer<typeof modelSchema>;

export const explanationSchema = z.object({
  classifier: z.string(),
  params: paramsSchema,
  classes: z.array(scalarSchema),
  importances: z.array(z.object({ feature: z.string(), importance: z.number() })),
  importance_method: z.string(),
  confusion_matrix: z
    .array(z.array(z.int()))
    .nullable()
    .describe("Rows are true classes, columns predicted."),
  roc_curve: z.array(z.object({ fpr: z.number(), tpr: z.number() })).nullable(),
  pr_curve: z.array(z.object({ recall: z.number(), precision: z.number() })).nullable(),
  per_class: z
    .array(
      z.object({
        class: scalarSchema,
        precision: z.number(),
        recall: z.number(),
        f1: z.number(),
        support: z.int(),
      }),
    )
    .nullable(),
  facts: z.record(z.string(), z.unknown()).describe("The model's own: trees, weights, coefficients."),
});
export type Explanation = z.infer<typeof explanationSchema>;

const predictionSchema = z.object({
  prediction: scalarSchema,
  probability: z.array(z.number()).nullable(),
});
export type Prediction = z.infer<typeof predictionSchema>;

export const predictResponseSchema = z.object({
  predictions: z.array(predictionSchema),
  classes: z.array(scalarSchema),
  model: z.object({ name: z.string(), version: z.int(), candidate: z.string() }),
  warnings: z.array(warningSchema).optional(),
});
export type PredictResponse = z.infer<typeof predictResponseSchema>;

export const classifierInfoSchema = z.object({
  id: z.string(),
  name: z.string(),
  description: z.string(),
  parameters: z.array(
    z.object({
      name: z.string(),
      type: z.string(),
      description: z.string(),
      default: paramValueSchema.nullable().describe("In a build with a script."),
      tuned_default: paramValueSchema.nullable().describe("With automatic preprocessing."),
      choices: z.array(z.string()).optional(),
    }),
  ),
  example: z.record(z.string(), z.unknown()).describe("A body for POST /models."),
});
export type ClassifierInfo = z.infer<typeof classifierInfoSchema>;
