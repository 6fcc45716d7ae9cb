export type { Verdict } from "./consumer.ts";
export type { Entry } from "./entries.ts";
export { JobQueue } from "./job-queue.ts";
