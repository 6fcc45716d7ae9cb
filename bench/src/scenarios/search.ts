import type { Job } from "@modelbuilder/contracts";
import { type Bench, type Finding, type Measurement, OURS, type Result, type Scenario } from "../bench.ts";
import { type CpuTimes, treeCpu } from "../cpu.ts";
import type { Work } from "../data.ts";
import { underLoad } from "../load.ts";
import { median, ratio, repeat, timed } from "../measure.ts";
import { allowedSeconds, build, jobSeconds, oneRowAtATime } from "../ours.ts";
import { runPeer } from "../peers.ts";
import { splitsOf } from "../quality/split.ts";
import { type Service, withService } from "../service.ts";

const ADULT_SECONDS = 60;
const MILLION_SECONDS = 20;
const OVERHEAD_SECONDS = 10;
const WARM_UP_SECONDS = 3;
const PEER_ROWS = 50;
const MODEL = "searched";

function withWarmService<T>(bench: Bench, small: Work, use: (service: Service) => Promise<T>): Promise<T> {
  return withService(bench, {}, async (service) => {
    await service.warm();
    await repeat(Math.min(1, bench.warmUps), () =>
      build(service, small, { search: { seconds: WARM_UP_SECONDS } }),
    );
    return use(service);
  });
}

async function searchToAuc(
  bench: Bench,
  service: Service,
  { work, seconds, auc }: { work: Work; seconds: number; auc: number },
): Promise<Result & { last: Job }> {
  const runs = await repeat(bench.runs, () =>
    timed(() => build(service, work, { search: { seconds }, name: MODEL })),
  );
  const jobs = runs.map(({ result }) => result);
  const scores = jobs.map(
    ({ best, candidates }) => candidates.find(({ id }) => id === best)?.test_metrics?.auc ?? Number.NaN,
  );
  const lengths = jobs.map(jobSeconds);
  return {
    last: jobs.at(-1) as Job,
    measurements: [
      { name: "upload to predictions", values: runs.map((run) => run.seconds), unit: "s" },
      { name: "the job alone", values: lengths, unit: "s" },
    ],
    findings: [
      { name: "AUC of the best candidate on the test file", value: median(scores), digits: 4, atLeast: auc },
      { name: "s for the longest job", value: Math.max(...lengths), atMost: allowedSeconds(seconds) },
    ],
  };
}

export const searchAdult: Scenario = {
  title: "A 60 s search on Adult, then one row through its ensemble",
  needs: ["data"],
  async run(bench): Promise<Result> {
    const work = await bench.data.automatic();
    const { result, values } = await withWarmService(bench, work, async (service) => {
      const result = await searchToAuc(bench, service, { work, seconds: ADULT_SECONDS, auc: 0.929 });
      const predict = await oneRowAtATime(
        service,
        result.last,
        `/models/${MODEL}/predict?candidate=ensemble`,
      );
      const round = async (): Promise<number> =>
        1000 / (await underLoad(service.url, { clients: 1, seconds: bench.sizes.loadSeconds }, predict));
      await round();
      return { result, values: await repeat(bench.runs, round) };
    });
    const ours: Measurement = { name: `one row, ${OURS} over HTTP`, values, unit: "ms" };
    result.measurements.push(ours);
    if (bench.peers.includes("autogluon")) {
      const task = { ...work, task: "binary", seconds: ADULT_SECONDS, single_rows: PEER_ROWS };
      const milliseconds = 1000 * median((await runPeer(bench, "autogluon", task)).values);
      const theirs: Measurement = {
        name: "one row, AutoGluon's predict_proba",
        values: [milliseconds],
        unit: "ms",
      };
      result.measurements.push(theirs);
      result.findings.push({
        name: "times as fast as AutoGluon on one row",
        value: ratio(theirs, ours),
        atLeast: 10,
      });
    }
    return result;
  },
};

export const searchMillion: Scenario = {
  title: "A 20 s search on Adult resampled to 1M rows",
  needs: ["data"],
  async run(bench): Promise<Result> {
    const work = await bench.data.automatic({ rows: bench.sizes.largeRows });
    return withWarmService(bench, await bench.data.automatic(), (service) =>
      searchToAuc(bench, service, { work, seconds: MILLION_SECONDS, auc: 0.926 }),
    );
  },
};

/** What one search adds to the CPU times of the service's processes. Its uploads are not counted. */
async function cpuOfSearch(service: Service, work: Work): Promise<CpuTimes> {
  let before: CpuTimes = { all: 0, tasks: 0, node: 0, stores: 0 };
  const onUploaded = async (): Promise<void> => {
    before = await treeCpu(service.pid);
  };
  await build(service, work, { search: { seconds: OVERHEAD_SECONDS } }, onUploaded);
  const after = await treeCpu(service.pid);
  const used = (part: keyof CpuTimes): number => after[part] - before[part];
  return { all: used("all"), tasks: used("tasks"), node: used("node"), stores: used("stores") };
}

const CPU_PARTS: Record<string, (times: CpuTimes) => number> = {
  all: ({ all }) => all,
  "engine tasks, in user mode": ({ tasks }) => tasks,
  "gateway and worker": ({ node }) => node,
  "MongoDB and Redis": ({ stores }) => stores,
  "forks, engine host, JVM": ({ all, tasks, node, stores }) => all - tasks - node - stores,
};

export const searchOverhead: Scenario = {
  title: "CPU time of a 10 s search that goes to queue, forks and storage (Linux only)",
  needs: ["data", "tables"],
  async run(bench): Promise<Result> {
    const [split] = await splitsOf(bench, ["qsar-biodeg"], [0]);
    const adult = await bench.data.automatic();
    const works = { "qsar-biodeg": split?.work as Work, Adult: adult };
    return withWarmService(bench, adult, async (service) => {
      const [measurements, findings]: [Measurement[], Finding[]] = [[], []];
      for (const [table, work] of Object.entries(works)) {
        const runs = await repeat(bench.runs, () => cpuOfSearch(service, work));
        for (const [part, secondsOf] of Object.entries(CPU_PARTS)) {
          measurements.push({ name: `${table}: ${part}`, values: runs.map(secondsOf), unit: "s" });
        }
        const share = median(runs.map(({ all, tasks }) => 100 * (1 - tasks / all)));
        findings.push({ name: `percent outside the engine's tasks on ${table}`, value: share, atMost: 25 });
      }
      return { measurements, findings };
    });
  },
};
