import type { Scenario } from "../bench.ts";
import { adult, boosting, cold, million, titanic } from "./builds.ts";
import { overhead } from "./overhead.ts";
import { online, queue } from "./requests.ts";
import { growth, importing, memory, workers } from "./scale.ts";

/** By the names that `--only` takes, in the order in which they run. */
export const SCENARIOS = new Map<string, Scenario>(
  Object.entries({
    titanic,
    adult,
    million,
    boosting,
    overhead,
    workers,
    import: importing,
    online,
    queue,
    growth,
    memory,
    cold,
  }),
);
