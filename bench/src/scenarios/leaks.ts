import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type Bench, type Result, type Scenario, say } from "../bench.ts";
import { doubtsOf, isRight, toCsv } from "../leaks/cases.ts";
import { HONEST } from "../leaks/honest.ts";
import { LEAKS } from "../leaks/leaky.ts";
import { type Leak, times, World } from "../leaks/world.ts";
import { runScript } from "../peers.ts";
import { markdownTable } from "../report.ts";

/** The AUC by which a score must be too high for a warning to be owed. */
const FLATTERED = 0.05;
/** For each seed, which gives 80 tables with a leak and 80 without. */
const EACH = { strength: 2, honestKind: 5 };

interface Outcome {
  kind: string;
  isFlattered: boolean;
  isWarned: boolean;
}

async function tryLeaks(bench: Bench, seed: number): Promise<Outcome[]> {
  const folder = await mkdtemp(join(bench.folder, "leaks-"));
  const tried: { kind: string; isWarned: boolean; task: object }[] = [];
  const tryOne = async (kind: string, leak: Leak, strength: number, copy: number): Promise<void> => {
    const table = leak.make(new World(`${kind} ${strength} ${seed} ${copy}`), strength);
    const [rows, fresh] = [join(folder, `${tried.length}.csv`), join(folder, `${tried.length}-fresh.csv`)];
    await Promise.all([writeFile(rows, toCsv(table.rows)), writeFile(fresh, toCsv(table.fresh))]);
    const isWarned = (await doubtsOf(table, folder)).some((warning) => isRight(leak, table, warning));
    tried.push({ kind, isWarned, task: { rows, fresh, exclude: table.fields?.exclude ?? [] } });
  };
  for (const [kind, leak] of Object.entries(LEAKS)) {
    for (const strength of leak.strengths) {
      for (let copy = 0; copy < EACH.strength; copy++) await tryOne(kind, leak, strength, copy);
    }
  }
  const task = { tables: tried.map(({ task }) => task) };
  const { report } = await runScript<{ flattery: number[] }>(bench, "sklearn", task, "flattery.py");
  await rm(folder, { recursive: true });
  return tried.map(({ kind, isWarned }, at) => ({
    kind,
    isWarned,
    isFlattered: (report.flattery[at] as number) >= FLATTERED,
  }));
}

async function tryHonest(bench: Bench, seed: number): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const [kind, make] of Object.entries(HONEST)) {
    for (const world of times(EACH.honestKind, (copy) => new World(`${kind} ${seed} ${copy}`))) {
      outcomes.push({
        kind,
        isFlattered: false,
        isWarned: (await doubtsOf(make(world), bench.folder)).length > 0,
      });
    }
  }
  return outcomes;
}

const warned = (outcomes: Outcome[]): number => outcomes.filter(({ isWarned }) => isWarned).length;

export const leaks: Scenario = {
  title: "Leak warnings on generated tables",
  needs: [],
  async run(bench): Promise<Result> {
    const [leaky, honest]: [Outcome[], Outcome[]] = [[], []];
    for (const seed of bench.quality.seeds) {
      say(`leaks, seed ${seed}`);
      leaky.push(...(await tryLeaks(bench, seed)));
      honest.push(...(await tryHonest(bench, seed)));
    }
    const flattered = leaky.filter(({ isFlattered }) => isFlattered);
    const of = (outcomes: Outcome[], wanted: string): Outcome[] =>
      outcomes.filter(({ kind }) => kind === wanted);
    const tables = [
      markdownTable(
        ["Leak", "Tables", "Flattered", "Of those, warned rightly"],
        Object.keys(LEAKS).map((kind) =>
          [kind, of(leaky, kind).length, of(flattered, kind).length, warned(of(flattered, kind))].map(String),
        ),
      ),
      markdownTable(
        ["Honest", "Tables", "Warned"],
        Object.keys(HONEST).map((kind) =>
          [kind, of(honest, kind).length, warned(of(honest, kind))].map(String),
        ),
      ),
    ];
    return {
      measurements: [],
      text: tables.join("\n\n"),
      findings: [
        {
          name: `percent of ${flattered.length} flattered tables get the right warning`,
          value: (100 * warned(flattered)) / flattered.length,
          atLeast: 95,
        },
        {
          name: `percent of ${honest.length} honest tables get a leak warning`,
          value: (100 * warned(honest)) / honest.length,
          atMost: 2,
        },
      ],
    };
  },
};
