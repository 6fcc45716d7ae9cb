import type { Bench, Finding, Result, Scenario } from "../bench.ts";
import type { Work } from "../data.ts";
import { ratio, repeat, timed } from "../measure.ts";
import { build, measureBuilds, warmUp } from "../ours.ts";
import { measurePeer, PEERS, type Peer } from "../peers.ts";
import { withService } from "../service.ts";

/** `targets` has the peers to run, each with how many times faster than it we mean to be, if at all. */
async function race(
  bench: Bench,
  work: Work,
  targets: Partial<Record<Peer, number | undefined>>,
  classifiers = bench.sizes.classifiers,
): Promise<Result> {
  const fields = { classificators_list: classifiers };
  const ours = await withService(bench, {}, async (service) => {
    await warmUp(bench, service, work, fields);
    return measureBuilds(bench, service, { work, fields });
  });
  const result: Result = { measurements: [ours], findings: [] };
  for (const peer of (Object.keys(targets) as Peer[]).filter((name) => bench.peers.includes(name))) {
    const theirs = await measurePeer(bench, peer, work, classifiers);
    result.measurements.push(theirs);
    result.findings.push({
      name: `times as fast as ${PEERS[peer]}`,
      value: ratio(theirs, ours),
      atLeast: targets[peer],
    });
  }
  return result;
}

const UNTARGETED = { sklearn: undefined, h2o: undefined };

export const titanic: Scenario = {
  title: "Titanic, the example script",
  run: async (bench) => race(bench, await bench.data.scripted(), { pyspark: 6 }),
};

export const adult: Scenario = {
  title: "Adult, automatic",
  run: async (bench) => race(bench, await bench.data.automatic(), { pyspark: 4, ...UNTARGETED }),
};

export const million: Scenario = {
  title: "Adult resampled to 1M rows",
  run: async (bench) =>
    race(bench, await bench.data.automatic({ rows: bench.sizes.largeRows }), { pyspark: 2.5, ...UNTARGETED }),
};

export const boosting: Scenario = {
  title: "1M rows with xgb, against H2O's 100-tree GBM",
  async run(bench): Promise<Result> {
    const result = await race(
      bench,
      await bench.data.automatic({ rows: bench.sizes.largeRows }),
      { h2o: 2 },
      ["xgb"],
    );
    const auc: Finding = {
      name: "AUC",
      value: result.measurements[0]?.auc?.xgb ?? Number.NaN,
      atLeast: 0.926,
    };
    return { ...result, findings: [...result.findings, auc] };
  },
};

export const cold: Scenario = {
  title: "Cold start: from `modelbuilder up` in a new home to the first Titanic predictions",
  async run(bench): Promise<Result> {
    const work = await bench.data.scripted();
    const runs = await repeat(bench.runs, () => {
      const began = performance.now();
      return withService(bench, {}, async (service) => {
        const ready = (performance.now() - began) / 1000;
        const { seconds } = await timed(() =>
          build(service, work, { classificators_list: bench.sizes.classifiers }),
        );
        return { ready, done: ready + seconds };
      });
    });
    return {
      measurements: [
        { name: "to /ready", values: runs.map(({ ready }) => ready), unit: "s" },
        { name: "to predictions", values: runs.map(({ done }) => done), unit: "s" },
      ],
      findings: [],
    };
  },
};
