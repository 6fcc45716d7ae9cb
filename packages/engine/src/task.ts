import type { Engine } from "./engine.ts";
import type { TaskNeeds } from "./protocol.ts";

/** What one stage of a job needs to run tasks. */
export interface TaskContext {
  engine: Engine;
  scratch: string;
  signal: AbortSignal;
  alone: boolean;
  onOutput(text: string): void;
  onProgress(fraction: number): void;
}

export function runTask<T>(ctx: TaskContext, task: string, input: object, needs: TaskNeeds = {}): Promise<T> {
  return ctx.engine.run<T>(task, input, {
    ...needs,
    scratch: ctx.scratch,
    signal: ctx.signal,
    alone: ctx.alone,
    onOutput: (text) => ctx.onOutput(text),
    onProgress: (fraction) => ctx.onProgress(fraction),
  });
}
