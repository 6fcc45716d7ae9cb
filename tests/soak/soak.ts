// `npm run soak -- --builds 100 --seed 1`: builds on three workers while workers, JVMs and Redis are killed at random.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { startDeployment } from "../support/deployment.ts";
import { customersCsv, customersScript, random, upload } from "../support/jobs.ts";

const { values } = parseArgs({
  options: { builds: { type: "string", default: "100" }, seed: { type: "string", default: "1" } },
});
const [count, seed] = [Number(values.builds), Number(values.seed)];
const MIB = 1024 ** 2;
const IN_FLIGHT = 3;
const BUILDS_PER_KILL = 6;
const BUILDS_PER_SEARCH = 4;
const STUCK_AFTER_SECONDS = 300;

const next = random(seed);
const pick = <T>(items: T[]) => items[Math.floor(next() * items.length)] as T;
const requests = Array.from({ length: count }, () => ({
  name: "soak",
  training_filename: "customers",
  test_filename: "customers",
  ...(next() < 1 / BUILDS_PER_SEARCH
    ? { search: pick([{ seconds: 5 }, { candidates: 4 }]) }
    : { classificators_list: [pick(["lr", "dt"]), "nb"] }),
  ...pick([{ label: "churned" }, { preprocessor_code: customersScript("training_df.cache().count()") }]),
}));
const faults = requests.map(() => ({
  kind: next() < 1 / BUILDS_PER_KILL ? pick(["worker", "worker", "jvm", "redis"]) : null,
  delayMs: next() * 1500,
}));

// A cache that fills within a few builds shows whether its bound holds.
const site = await startDeployment({ CACHE_MAX_BYTES: String(MIB / 2), ENGINE_HEAP_MB: "1024" });
const kills = { worker: 0, jvm: 0, redis: 0 };
const samples = [];

/** The first worker is spared, so that one engine lives long enough to show a leak. */
async function strike(kind: string, sparedId: string) {
  const living = (await site.client.workers()).items.filter(
    ({ id }) => id !== sparedId && site.workers.get(id)?.isRunning(),
  );
  const victim = living.find((worker) => worker.tasks.length > 0) ?? living[0];
  if (kind === "redis") await site.redis.flushall();
  else if (kind === "jvm" && victim?.engine.pid) process.kill(victim.engine.pid, "SIGKILL");
  else if (kind === "worker" && victim) {
    await site.workers.get(victim.id).end("SIGKILL");
    await site.startWorker();
  } else return;
  kills[kind] += 1;
}

try {
  const [spared] = await Promise.all([1, 2, 3].map(() => site.startWorker()));
  await upload(site.client, "customers", customersCsv(500));
  const began = Date.now();
  const jobs = [];
  let striking = Promise.resolve();
  const left = requests.entries();
  const submitter = async () => {
    for (const [index, request] of left) {
      const { kind, delayMs } = faults[index];
      if (kind) striking = striking.then(() => sleep(delayMs)).then(() => strike(kind, spared.id));
      jobs.push(await site.client.models.build(request, { wait: STUCK_AFTER_SECONDS }));
      samples.push({
        "engine MiB": ((await site.info(spared.id))?.engine.memory_bytes ?? 0) / MIB,
        "Redis keys": await site.redis.dbsize(),
        "worker disk KiB": diskKib(),
      });
      if (jobs.length % 10 === 0) console.log(`${jobs.length} builds`, kills);
    }
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, submitter));
  await striking;

  const quarter = Math.ceil(samples.length / 4);
  const peaks = [0, 1, 2, 3].map((part) => {
    const own = samples.slice(part * quarter, (part + 1) * quarter);
    return Object.fromEntries(
      Object.keys(samples[0]).map((name) => [
        name,
        Math.round(Math.max(...own.map((sample) => sample[name]))),
      ]),
    );
  });
  const searches = jobs.filter((job) => job.search);
  const retried = jobs.flatMap((job) => job.candidates).filter((candidate) => candidate.attempts > 1).length;
  console.log(
    `${count} builds, ${searches.length} of them searches, in ${Math.round((Date.now() - began) / 1000)} s; ${retried} candidates tried again; kills:`,
    kills,
  );
  console.log("The peak in each quarter of the run:");
  console.table(peaks);

  const unwell = jobs
    .flatMap((job) => [job, ...job.candidates])
    .filter((part) => part.status !== "succeeded");
  assert.deepEqual(unwell, [], "lost or stuck");
  assert.deepEqual(
    searches.filter((job) => job.best !== "ensemble"),
    [],
    "a search lacks its ensemble",
  );
  const { versions } = await site.client.models.get("soak");
  assert.deepEqual(
    jobs.map((job) => job.model.version).sort((a, b) => a - b),
    versions,
    "doubled",
  );
  assert.equal(versions.at(-1), count, "doubled");
  assert.equal((await site.info(spared.id)).engine.restarts, 0, "the spared engine was replaced");
  assert.ok(peaks[3]["engine MiB"] < 1.25 * peaks[1]["engine MiB"], "engine memory grows");
  assert.ok(peaks[3]["Redis keys"] < 450, "Redis keys grow");
  assert.ok(
    peaks[3]["worker disk KiB"] < 1.5 * Math.max(peaks[0]["worker disk KiB"], peaks[1]["worker disk KiB"]),
    "worker disk grows",
  );
  console.log("None lost, stuck or doubled.");
} finally {
  await site.stop();
}

function diskKib() {
  // du complains of files that go while it counts, and still prints the total.
  const total = execFileSync("sh", ["-c", 'du -sk "$0" 2>/dev/null; true', join(site.home, "work")]);
  return Number.parseInt(total.toString(), 10);
}
