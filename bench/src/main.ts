import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { suggest } from "@modelbuilder/contracts";
import { type Bench, FULL, SMOKE, say } from "./bench.ts";
import { publicData, smokeData } from "./data.ts";
import { PEERS } from "./peers.ts";
import { stopAll } from "./processes.ts";
import { describeMachine, formatResult } from "./report.ts";
import { SCENARIOS } from "./scenarios/index.ts";

const USAGE = `npm run bench -- --data FOLDER [options]

  --data FOLDER   holds titanic/{train,test}.csv and adult/adult.{data,test}
  --script FILE   learningOrchestra's Titanic script, or its page with the script under "#### Example"
  --only A,B      of ${[...SCENARIOS.keys()].join(", ")}
  --peers A,B     of ${Object.keys(PEERS).join(", ")}, or none; pyspark and h2o need Java 17 on PATH
  --runs N        timed runs of each side (default 3)
  --warm-ups N    builds before them that are not timed (default 3)
  --smoke         a few scenarios on a few made-up rows, to see that it works; its figures mean nothing`;

function choose(list: string, choices: string[]): string[] {
  const chosen = list.split(",");
  const unknown = chosen.find((name) => !choices.includes(name));
  if (unknown !== undefined) throw new Error(`"${unknown}" is unknown. ${suggest(unknown, choices)}`);
  return chosen;
}

function count(option: string, text: string, least: number): number {
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw new Error(`--${option} takes a whole number from ${least} up.`);
}

function plan(folder: string): { bench: Bench; only: string[] } {
  const text = { type: "string" } as const;
  const { values } = parseArgs({
    options: {
      data: text,
      script: text,
      only: text,
      peers: text,
      runs: text,
      "warm-ups": text,
      smoke: { type: "boolean" },
    },
  });
  const [scenarios, peers] = [[...SCENARIOS.keys()], Object.keys(PEERS)];
  const defaults = values.smoke
    ? { only: "adult,import,queue", peers: "sklearn", runs: "1", "warm-ups": "0" }
    : { only: scenarios.join(), peers: peers.join(), runs: "3", "warm-ups": "3" };
  const given = { ...defaults, ...values };
  if (!given.smoke && !given.data) throw new Error(USAGE);
  const bench: Bench = {
    data: given.data ? publicData(given.data, given.script, folder) : smokeData(folder),
    folder,
    runs: count("runs", given.runs, 1),
    warmUps: count("warm-ups", given["warm-ups"], 0),
    peers: choose(given.peers, [...peers, "none"]),
    sizes: given.smoke ? SMOKE : FULL,
  };
  return { bench, only: choose(given.only, scenarios) };
}

function fail(error: unknown): void {
  say(error instanceof Error ? error.message : String(error));
  process.exitCode = 1;
}

const folder = await mkdtemp(join(tmpdir(), "modelbuilder-bench-"));
const cleanUp = (): Promise<void> => stopAll().then(() => rm(folder, { recursive: true, force: true }));
let isInterrupted = false;
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, () => {
    isInterrupted = true;
    void cleanUp().finally(() => process.exit(1));
  });
}
try {
  const { bench, only } = plan(folder);
  console.log(describeMachine());
  if (bench.sizes === SMOKE)
    console.log("This smoke run is far smaller than the titles say. Its figures mean nothing.");
  for (const [name, { title, run }] of SCENARIOS) {
    if (isInterrupted || !only.includes(name)) continue;
    console.log(`\n## ${name}: ${title}\n`);
    // A missed target is a figure like any other. A scenario that fails costs the others nothing.
    await run(bench).then((result) => console.log(formatResult(result)), fail);
  }
} catch (error) {
  fail(error);
} finally {
  await cleanUp();
}
