import type { Engine } from "@modelbuilder/engine";
import type { JobQueue } from "@modelbuilder/queue";
import type { Store } from "@modelbuilder/store";
import type { Logger } from "pino";
import type { Planner } from "./planner.ts";

/** What searches need of a worker. */
export interface SearchServices {
  store: Store;
  queue: JobQueue;
  engine: Engine;
  planner: Planner;
  log: Logger;
}
