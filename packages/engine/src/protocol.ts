import { z } from "zod";

const id = z.int();

/** What the host writes to its standard output, one message a line. */
const hostMessageSchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("started") }),
  z.object({ type: z.literal("jvm_starting") }),
  z.object({ type: z.literal("jvm_ready"), pid: z.int() }),
  z.object({ type: z.literal("jvm_ended"), reason: z.string() }),
  z.object({ type: z.literal("memory"), bytes: z.int() }),
  z.object({ type: z.literal("ending"), reason: z.string() }),
  z.object({ type: z.literal("output"), id, text: z.string() }),
  z.object({ type: z.literal("progress"), id, fraction: z.number() }),
  z.object({ type: z.literal("question"), id, name: z.string(), question: z.unknown() }),
  z.object({
    type: z.literal("done"),
    id,
    result: z.unknown().optional(),
    lost: z.string().optional(),
    shared: z.boolean().optional(),
    error: z
      .object({ code: z.string(), message: z.string(), line: z.int().nullish(), trace: z.string().nullish() })
      .optional(),
  }),
]);
export type HostMessage = z.infer<typeof hostMessageSchema>;

/** Functions that a task may call with `link.ask_worker`. What it sends comes from the sandbox, so check it. */
export type Answers = Record<string, (question: unknown) => unknown>;

/** What a caller knows of a task's needs. */
export interface TaskNeeds {
  /** Of the data, to choose between Spark's settings for small and for large tables. */
  rows?: number;
  /** With false the task does not wait for PySpark to be imported. With true the JVM starts at once. */
  spark?: boolean;
  /** The most that `context.threads` may be. */
  threads?: number;
  /** Lowers the CPU priority of the task's own process. */
  background?: boolean;
  answers?: Answers;
}

export interface TaskRequest {
  task: string;
  input: object;
  scratch: string;
  rows: number;
  spark: boolean;
  threads: number | null;
  background: boolean;
  alone: boolean;
  /** Cancelling it interrupts no thread and never costs the JVM. */
  gentle: boolean;
}

/** Null for a blank line, or one that a dying host left unfinished. */
export function parseHostMessage(line: string): HostMessage | null {
  if (!line) return null;
  try {
    return hostMessageSchema.parse(JSON.parse(line));
  } catch {
    return null;
  }
}
