import type { Bench, Finding, Measurement, Result, Scenario } from "../bench.ts";
import type { Work } from "../data.ts";
import { ratio, repeat, timed } from "../measure.ts";
import { build, measureBuilds, warmUp } from "../ours.ts";
import { measurePeer, PEERS, type Peer } from "../peers.ts";
import { withService } from "../service.ts";

/** Scores that differ by less than this are the same to three places. */
const SAME_AUC = 0.0005;

function measureOurs(bench: Bench, work: Work, classifiers: string[], name?: string): Promise<Measurement> {
  const fields = { classificators_list: classifiers };
  return withService(bench, {}, async (service) => {
    await warmUp(bench, service, work, fields);
    return measureBuilds(bench, service, { work, fields, name });
  });
}

const bestAuc = ({ auc = {} }: Measurement): number => Math.max(...Object.values(auc));

/**
 * The peers train their versions of Spark's six. `targets` has those to run, each with how many times faster than it
 * we mean to be, if at all. Where there is such a target, our best AUC must not be below the peer's.
 */
async function race(
  bench: Bench,
  work: Work,
  targets: Partial<Record<Peer, number | undefined>>,
  { classifiers = bench.sizes.classifiers, aucGain = -SAME_AUC } = {},
): Promise<Result> {
  const ours = await measureOurs(bench, work, classifiers);
  const result: Result = { measurements: [ours], findings: [] };
  for (const peer of (Object.keys(targets) as Peer[]).filter((name) => bench.peers.includes(name))) {
    const [theirs, atLeast] = [await measurePeer(bench, peer, work, bench.sizes.classifiers), targets[peer]];
    result.measurements.push(theirs);
    result.findings.push({ name: `times as fast as ${PEERS[peer]}`, value: ratio(theirs, ours), atLeast });
    if (atLeast === undefined) continue;
    const gain = bestAuc(ours) - bestAuc(theirs);
    result.findings.push({ name: `more AUC than the best of ${PEERS[peer]}`, value: gain, atLeast: aucGain });
  }
  return result;
}

const UNTARGETED = { sklearn: undefined, h2o: undefined };

export const titanic: Scenario = {
  title: "Titanic, the example script",
  needs: ["data"],
  run: async (bench) => race(bench, await bench.data.scripted(), { pyspark: 7 }),
};

export const adult: Scenario = {
  title: "Adult, automatic",
  needs: ["data"],
  run: async (bench) => race(bench, await bench.data.automatic(), { pyspark: 5.5, ...UNTARGETED }),
};

export const million: Scenario = {
  title: "Adult resampled to 1M rows",
  needs: ["data"],
  run: async (bench) =>
    race(bench, await bench.data.automatic({ rows: bench.sizes.largeRows }), { pyspark: 4, ...UNTARGETED }),
};

export const learners: Scenario = {
  title: "Adult with lgbm, linear and xgb, against the six classifiers of scikit-learn and the five of H2O",
  needs: ["data"],
  async run(bench): Promise<Result> {
    const ours = { classifiers: ["lgbm", "linear", "xgb"], aucGain: SAME_AUC };
    return race(bench, await bench.data.automatic(), { sklearn: 1, h2o: 1 }, ours);
  },
};

const BOOSTING_AUC = 0.926;

export const boosting: Scenario = {
  title: "1M rows with lgbm and with xgb, against H2O's 100-tree GBM",
  needs: ["data"],
  async run(bench): Promise<Result> {
    const work = await bench.data.automatic({ rows: bench.sizes.largeRows });
    const sides = [
      await measureOurs(bench, work, ["lgbm"], "lgbm"),
      await measureOurs(bench, work, ["xgb"], "xgb"),
    ];
    // The targets are for the quicker of those that reach the AUC.
    const reached = sides.filter((side) => bestAuc(side) >= BOOSTING_AUC);
    const ours = (reached.length > 0 ? reached : sides).reduce((a, b) => (ratio(a, b) <= 1 ? a : b));
    const auc: Finding = {
      name: `AUC with ${ours.name}`,
      value: bestAuc(ours),
      digits: 4,
      atLeast: BOOSTING_AUC,
    };
    if (!bench.peers.includes("h2o")) return { measurements: sides, findings: [auc] };
    const theirs = await measurePeer(bench, "h2o", work, ["xgb"]);
    return {
      measurements: [...sides, theirs],
      findings: [
        { name: `times as fast as H2O with ${ours.name}`, value: ratio(theirs, ours), atLeast: 3 },
        auc,
      ],
    };
  },
};

export const cold: Scenario = {
  title: "Cold start: from `modelbuilder up` in a new home to the first Titanic predictions",
  needs: ["data"],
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
