import { z } from "zod";
import { stageSchema } from "./jobs.ts";

const engineStatusSchema = z.object({
  state: z.enum(["starting", "warming", "ready", "stopped"]),
  master: z.string(),
  restarts: z.int(),
  pid: z.int().nullable().describe("The JVM's, as the worker's host sees it."),
  memory_bytes: z.int().nullable(),
  sandbox: z.boolean(),
  sandbox_reason: z.string().nullable().describe("Why there is no sandbox."),
});
export type EngineStatus = z.infer<typeof engineStatusSchema>;

export const workerInfoSchema = z.object({
  id: z.string(),
  host: z.string(),
  pid: z.int(),
  started_at: z.string(),
  seen_at: z.string(),
  cores: z.int(),
  draining: z.boolean(),
  engine: engineStatusSchema,
  tasks: z.array(
    z.object({
      job_id: z.string(),
      stage: stageSchema,
      candidate: z.string().nullable(),
      started_at: z.string(),
    }),
  ),
});
export type WorkerInfo = z.infer<typeof workerInfoSchema>;

export const queueDepthSchema = z.object({
  name: z.string(),
  waiting: z.int(),
  active: z.int(),
  delayed: z.int(),
});
export type QueueDepth = z.infer<typeof queueDepthSchema>;
