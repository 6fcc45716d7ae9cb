// Apart from datasets.ts, because a warning's cure is a request, and requests are made of what that file holds.
import { z } from "zod";
import { columnSchema, detectedSchema } from "./datasets.ts";
import { warningSchema } from "./warnings.ts";

export const datasetSchema = z.object({
  name: z.string(),
  revision: z.string(),
  job_id: z.string(),
  created_at: z.string(),
  rows: z.int(),
  bytes: z.int(),
  columns: z.array(columnSchema),
  warnings: z.array(warningSchema),
  detected: detectedSchema.nullable(),
});
export type Dataset = z.infer<typeof datasetSchema>;
