import { mkdtemp, rm } from "node:fs/promises";
import { join } from "node:path";
import { type Bench, type Measurement, type Result, type Scenario, WORKER_LEARNERS } from "../bench.ts";
import { ratio, repeat, timed } from "../measure.ts";
import { succeeded } from "../ours.ts";
import { start } from "../processes.ts";
import { commandOf, environmentOf } from "../service.ts";

/** In a new home no service runs, so the command starts one and stops it again. */
async function coldBuild(bench: Bench, classifiers: string[]): Promise<number> {
  const { train, test, label } = await bench.data.titanic();
  const home = await mkdtemp(join(bench.folder, "home-"));
  const flags = [
    "--label",
    label,
    "--classifiers",
    classifiers.join(),
    "--out",
    join(home, "out.csv"),
    "--json",
  ];
  const lines: string[] = [];
  const { seconds } = await timed(async () => {
    const options = { env: environmentOf(home), onLine: (line: string) => lines.push(line) };
    const started = await start([...commandOf(), "build", train, test, ...flags], options);
    if ((await started.ended) !== 0) throw new Error(`The build failed:\n${started.lastLines()}`);
  });
  succeeded(JSON.parse(lines.join("\n")));
  await rm(home, { recursive: true, force: true });
  return seconds;
}

export const command: Scenario = {
  title: "`modelbuilder build` on Titanic from a cold start: the worker's five learners against Spark's six",
  needs: ["data"],
  async run(bench): Promise<Result> {
    // In turns, so that a machine that speeds up or slows down favours neither.
    const runs = await repeat(bench.runs, async () => ({
      five: await coldBuild(bench, WORKER_LEARNERS),
      six: await coldBuild(bench, bench.sizes.classifiers),
    }));
    const five: Measurement = { name: "the worker's five", values: runs.map((run) => run.five), unit: "s" };
    const six: Measurement = { name: "Spark's six", values: runs.map((run) => run.six), unit: "s" };
    return {
      measurements: [five, six],
      findings: [{ name: "of the time of Spark's six", value: ratio(five, six), atMost: 0.25 }],
    };
  },
};
