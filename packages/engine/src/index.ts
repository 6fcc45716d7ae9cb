export { Engine, type EngineOptions, type RunOptions } from "./engine.ts";
export { EngineLostError } from "./errors.ts";
export type { Answers, TaskNeeds } from "./protocol.ts";
export { runTask, type TaskContext } from "./task.ts";
