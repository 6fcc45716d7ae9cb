import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { quoteText } from "@modelbuilder/tables";
import { type Bench, type Measurement, OURS, type Result, type Scenario } from "../bench.ts";
import { processTree, ratio, repeat, timed } from "../measure.ts";
import { build, type Fields, measureBuilds, upload, warmUp } from "../ours.ts";
import { withService } from "../service.ts";

async function processStatus(pid: number | "self", field: string): Promise<string> {
  const status = await readFile(`/proc/${pid}/status`, "utf8");
  return new RegExp(`^${field}:\\s*(\\S+)`, "m").exec(status)?.[1] ?? "";
}

async function allowedCores(): Promise<number[]> {
  return (await processStatus("self", "Cpus_allowed_list")).split(",").flatMap((range) => {
    const [from = 0, to = from] = range.split("-").map(Number);
    return Array.from({ length: to - from + 1 }, (_, step) => from + step);
  });
}

async function pinnedTo(
  bench: Bench,
  cores: number[],
  fields: Fields,
  warmUpFields: Fields,
): Promise<Measurement> {
  const work = await bench.data.automatic();
  return withService(bench, { workers: 0 }, async (service) => {
    for (const core of cores) await service.addWorker(core);
    await service.warm(cores.length);
    await repeat(Math.min(1, bench.warmUps), () => build(service, work, warmUpFields));
    const { values } = await measureBuilds(bench, service, { work, fields });
    return { name: cores.length === 1 ? "one worker" : "two workers", values, unit: "s" };
  });
}

async function twoAgainstOne(
  bench: Bench,
  fields: Fields,
  atLeast: number,
  warmUpFields = fields,
): Promise<Result> {
  const cores = await allowedCores();
  if (cores.length < 2) throw new Error("This needs two cores.");
  const one = await pinnedTo(bench, cores.slice(0, 1), fields, warmUpFields);
  const two = await pinnedTo(bench, cores.slice(0, 2), fields, warmUpFields);
  return {
    measurements: [one, two],
    findings: [{ name: "times as fast on two", value: ratio(one, two), atLeast }],
  };
}

export const workers: Scenario = {
  title: "A grid of 24 candidates on Adult, each worker pinned to a core (Linux only)",
  needs: ["data"],
  run: (bench) =>
    twoAgainstOne(bench, { classificators_list: [{ classifier: "rf", grid: bench.sizes.forestGrid }] }, 1.7),
};

export const searchWorkers: Scenario = {
  title: "A search of 24 candidates on Adult, each worker pinned to a core (Linux only)",
  needs: ["data"],
  run: (bench) => twoAgainstOne(bench, { search: { candidates: 24 } }, 1.8, { search: { candidates: 4 } }),
};

async function timeRuns(bench: Bench, name: string, work: () => Promise<unknown>): Promise<Measurement> {
  await repeat(Math.min(1, bench.warmUps), work);
  return { name, values: await repeat(bench.runs, async () => (await timed(work)).seconds), unit: "s" };
}

export const importing: Scenario = {
  title: "Import of 1M rows by 15 columns, from the first uploaded byte",
  needs: ["data"],
  async run(bench): Promise<Result> {
    const { train } = await bench.data.automatic({ rows: bench.sizes.largeRows });
    const ours = await withService(bench, {}, async (service) => {
      await service.warm();
      return timeRuns(bench, OURS, () => upload(service, train));
    });
    const instance = await DuckDBInstance.create();
    const connection = await instance.connect();
    const copy = `COPY (FROM read_csv(${quoteText(train)})) TO ${quoteText(join(bench.folder, "copy.parquet"))}`;
    const plain = await timeRuns(bench, "DuckDB's plain copy", () => connection.run(copy));
    connection.closeSync();
    instance.closeSync();
    return {
      measurements: [ours, plain],
      findings: [{ name: "times DuckDB's time", value: ratio(ours, plain), atMost: 5 }],
    };
  },
};

export const growth: Scenario = {
  title: "10M rows against 1M: import, lr and dt",
  needs: ["data"],
  async run(bench): Promise<Result> {
    const fields = { classificators_list: ["lr", "dt"] };
    const { largeRows } = bench.sizes;
    const small = await bench.data.automatic({ rows: largeRows });
    const large = await bench.data.automatic({ rows: 10 * largeRows });
    return withService(bench, {}, async (service) => {
      await warmUp(bench, service, small, fields);
      const one = await measureBuilds(bench, service, { work: small, fields, name: "1M rows" });
      const ten = await measureBuilds(bench, service, { work: large, fields, name: "10M rows" });
      // A JVM that outgrows its heap is replaced.
      const restarts = (await service.client.workers()).items.reduce(
        (sum, { engine }) => sum + engine.restarts,
        0,
      );
      return {
        measurements: [one, ten],
        findings: [
          { name: "times the time", value: ratio(ten, one), atMost: 12 },
          { name: "engine restarts", value: restarts, atMost: 0 },
        ],
      };
    });
  },
};

export const memory: Scenario = {
  title: "Peak resident memory of the Node processes through a 1 GB upload and its build (Linux only)",
  needs: ["data"],
  async run(bench): Promise<Result> {
    const work = await bench.data.automatic({ bytes: bench.sizes.uploadBytes });
    const roles = ["gateway", "worker"];
    // The kernel keeps the peak of a process's whole life, so each run has a service of its own.
    const runs = await repeat(bench.runs, () =>
      withService(bench, {}, async (service) => {
        await build(service, work, { classificators_list: ["lr"] });
        const tree = await processTree(service.pid);
        const peakOf = async (role: string): Promise<number> => {
          const found = tree.find(
            ({ parent, command }) => parent === service.pid && command.endsWith(` ${role}`),
          );
          if (!found) throw new Error(`The service has no ${role} process.`);
          return (Number(await processStatus(found.pid, "VmHWM")) * 1024) / 1e6;
        };
        return Promise.all(roles.map(peakOf));
      }),
    );
    const measurements = roles.map(
      (name, index): Measurement => ({
        name,
        values: runs.map((peaks) => peaks[index] as number),
        unit: "MB",
      }),
    );
    const findings = measurements.map(({ name, values }) => ({
      name: `MB at most in the ${name}`,
      value: Math.max(...values),
      atMost: 500,
    }));
    return { measurements, findings };
  },
};
