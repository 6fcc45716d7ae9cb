import { z } from "zod";
import { evaluationSchema, positiveClassSchema } from "./jobs.ts";
import { paramsSchema, type Task, taskSchema } from "./requests.ts";
import { type MetricName, metricNameSchema, metricsSchema } from "./scores.ts";
import { warningSchema } from "./warnings.ts";

export const projectSchema = z.object({
  name: z.string(),
  description: z.string().nullable(),
  author: z.string().nullable(),
  created_at: z.string(),
  experiments: z.array(z.string()),
});
export type Project = z.infer<typeof projectSchema>;

const leaderboardRowSchema = z.object({
  model: z.string(),
  version: z.int(),
  candidate: z.string(),
  classifier: z.string(),
  params: paramsSchema,
  metrics: metricsSchema.nullable(),
  metrics_std: metricsSchema.nullable(),
  positive_class: positiveClassSchema.optional(),
  fit_seconds: z.number().nullable(),
  job_id: z.string(),
  created_at: z.string(),
  project: z.string().nullable(),
  experiment: z.string().nullable(),
  tags: z.array(z.string()),
  evaluation: evaluationSchema.nullable(),
  warning_codes: z.array(z.string()),
});
export type LeaderboardRow = z.infer<typeof leaderboardRowSchema>;

export interface LeaderboardFilter {
  project?: string;
  experiment?: string;
  model?: string;
  tag?: string;
  task?: Task;
  metric?: MetricName;
}

export const leaderboardSchema = z.object({
  items: z.array(leaderboardRowSchema),
  total: z.int(),
  task: taskSchema.describe("The rows are all of this one."),
  metric: metricNameSchema,
  comparable: z.boolean().describe("False when the rows were scored on different evaluation data."),
  warnings: z.array(warningSchema),
});
export type Leaderboard = z.infer<typeof leaderboardSchema>;
