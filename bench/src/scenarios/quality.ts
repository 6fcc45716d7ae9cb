import { writeFile } from "node:fs/promises";
import { resolve } from "node:path";
import { type Bench, OURS, type Result, type Scenario, say } from "../bench.ts";
import { withOtherLoad } from "../cpu.ts";
import { mean, repeat } from "../measure.ts";
import { PEERS, pinnedVersion, SEARCHING_PEERS } from "../peers.ts";
import { errorOf } from "../quality/errors.ts";
import { plot } from "../quality/plot.ts";
import { describeRuns, findingsOf } from "../quality/report.ts";
import { type Attempt, load, type Saved, type Side, save } from "../quality/results.ts";
import { ourAttempt, ourVersion, peerAttempt } from "../quality/sides.ts";
import { type Split, splitsOf } from "../quality/split.ts";
import { byTable, geometricMean, type Run, ratios, titleOf } from "../quality/summary.ts";
import { figure } from "../report.ts";
import { withService } from "../service.ts";

const WARM_UP_SECONDS = 3;

function judge(side: Side, split: Split, { predictions, ...saved }: Saved, isReused: boolean): Run {
  return { ...saved, side, split, isReused, error: errorOf(split.work.task, split.truth, predictions) };
}

/** The runs that are saved, if they may be reused, and the splits that are still to do. */
async function recall(
  side: Side,
  splits: Split[],
  mayReuse: boolean,
): Promise<{ runs: Run[]; rest: Split[] }> {
  const [runs, rest]: [Run[], Split[]] = [[], []];
  for (const split of splits) {
    const saved = mayReuse && (await load(split, side));
    if (saved) runs.push(judge(side, split, saved, true));
    else rest.push(split);
  }
  return { runs, rest };
}

/** A split on which the side fails is left out, and costs the others nothing. */
async function runEach(
  bench: Bench,
  side: Side,
  splits: Split[],
  attempt: (split: Split) => Promise<Attempt>,
): Promise<Run[]> {
  const runs: Run[] = [];
  for (const split of splits) {
    const where = `${titleOf(side)} on ${split.table}, seed ${split.seed}`;
    try {
      const { otherCores, result } = await withOtherLoad(() => attempt(split));
      // Predictions that cannot be scored throw here, before they are saved for reuse.
      const error = errorOf(split.work.task, split.truth, result.predictions);
      runs.push(judge(side, split, await save(split, side, { ...result, otherCores }), false));
      say(`${where}: error ${figure(error, 4)} in ${figure(result.seconds)} s`);
    } catch (error) {
      bench.interruption.throwIfAborted();
      say(`${where} failed: ${(error as Error).message}`);
      process.exitCode = 1;
    }
  }
  return runs;
}

async function runOurs(bench: Bench, side: Side, splits: Split[]): Promise<Run[]> {
  const { runs, rest } = await recall(side, splits, bench.quality.reuse.includes(OURS));
  const [first] = rest;
  if (!first) return runs;
  return withService(bench, {}, async (service) => {
    await service.warm();
    await repeat(Math.min(1, bench.warmUps), () => ourAttempt(service, first, WARM_UP_SECONDS));
    return [
      ...runs,
      ...(await runEach(bench, side, rest, (split) => ourAttempt(service, split, side.budget))),
    ];
  });
}

async function runSides(bench: Bench, splits: Split[]): Promise<Map<Side, Run[]>> {
  const { budgets, peerBudget, reuse } = bench.quality;
  const sides = new Map<Side, Run[]>();
  const version = await ourVersion();
  for (const budget of budgets) {
    const side = { name: OURS, version, budget };
    sides.set(side, await runOurs(bench, side, splits));
  }
  for (const peer of SEARCHING_PEERS.filter((name) => bench.peers.includes(name))) {
    const side = { name: PEERS[peer], version: await pinnedVersion(peer), budget: peerBudget };
    const { runs, rest } = await recall(side, splits, reuse.includes(peer));
    const fresh = await runEach(bench, side, rest, (split) => peerAttempt(bench, peer, split, peerBudget));
    sides.set(side, [...runs, ...fresh]);
  }
  return sides;
}

async function writePlot(sides: Map<Side, Run[]>, reference: Run[], file: string): Promise<void> {
  const points = [...sides]
    .map(([side, runs]) => ({
      name: side.name,
      label: titleOf(side),
      seconds: mean(runs.map(({ seconds }) => seconds)),
      ratio: geometricMean(ratios(runs, reference)),
    }))
    .filter(({ ratio }) => Number.isFinite(ratio));
  await writeFile(
    file,
    plot(points, `Error against time: the geometric mean of ${byTable(reference).size} tables`),
  );
  say(`Wrote ${file}`);
}

export const quality: Scenario = {
  title: "Error on withheld rows, against AutoGluon and FLAML",
  needs: ["tables"],
  async run(bench): Promise<Result> {
    const splits = await splitsOf(bench, bench.quality.tableNames, bench.quality.seeds);
    const sides = await runSides(bench, splits);
    const all = [...sides.values()].flat();
    const runs = splits.flatMap((split) => all.filter((run) => run.split === split));
    const reference = runs.filter(({ side }) => side.name === PEERS.autogluon);
    if (reference.length > 0) {
      await writePlot(sides, reference, resolve(bench.quality.results, "error-against-time.svg"));
    }
    const findings = [...sides]
      .filter(([{ name }]) => name !== PEERS.autogluon)
      .flatMap(([side, own]) => findingsOf(side, own, reference, side.name === OURS));
    const failed = { name: "runs failed", value: sides.size * splits.length - runs.length, atMost: 0 };
    return {
      measurements: [],
      text: describeRuns([...sides.keys()], runs, reference),
      findings: [...findings, failed],
    };
  },
};
