import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Deployment, slowCandidate, startDeployment } from "../support/deployment.ts";
import { build, candidate, customersCsv, customersScript, succeeded, upload, WAIT } from "../support/jobs.ts";
import { coresInUse, until } from "../support/processes.ts";

let site: Deployment;
let worker: Awaited<ReturnType<Deployment["startWorker"]>>;
let otherGateway: Deployment["gateway"];
const plain = { training_filename: "customers", label: "churned", classificators_list: ["nb"] };

beforeAll(async () => {
  site = await startDeployment({ ENGINE_TASK_MEMORY_MB: "1000", MAX_ATTEMPTS: "2" });
  [worker, otherGateway] = await Promise.all([site.startWorker(), site.startGateway()]);
  await upload(site.client, "customers", customersCsv(300));
  await build(site.client, plain);
});
afterAll(() => site.stop());

const submit = (first: string, more = {}) =>
  site.client.models.build({
    training_filename: "customers",
    classificators_list: ["nb"],
    preprocessor_code: customersScript(first),
    ...more,
  });
const untilPrinted = (id: string, text: string) =>
  until(text, async () => (await site.client.jobs.logs(id)).includes(text));
const untilBusy = () => until("the worker to be busy", async () => (await coresInUse(worker.pid)) > 0.7);

/** The last measurement starts before the three seconds are over. */
async function expectIdleWithin3s() {
  const deadline = Date.now() + 3000;
  let cores = await coresInUse(worker.pid);
  while (cores > 0.3 && Date.now() < deadline) cores = await coresInUse(worker.pid);
  expect(cores).toBeLessThanOrEqual(0.3);
}

test.each([
  ["a loop in Python", "while True: pass"],
  ["a Spark job", "spark.range(10**14, numPartitions=2).selectExpr('max(hash(id))').collect()"],
  ["a UDF", "sc.parallelize([1, 2], 2).map(lambda x: sum(iter(int, 1))).collect()"],
])("cancelling %s from another gateway frees the CPU within 3 s", async (_, code) => {
  const { id } = await submit(`print("begun", flush=True)\n${code}`);
  await untilPrinted(id, "begun");
  // Lets the JVM finish compiling, which would else be counted as the job's work.
  await sleep(3000);
  await untilBusy();
  expect(await otherGateway.client.jobs.cancel(id)).toMatchObject({
    status: "cancelled",
    stage: "preprocess",
  });
  await expectIdleWithin3s();
});

test("cancelling a search ends its candidates, and leaves nothing queued, stored or published", async () => {
  const files = site.mongo.db().collection("fs.files");
  const grid = { maxIter: Array.from({ length: 20 }, (_, index) => 5000 + index) };
  const { id } = await site.client.models.build({
    ...plain,
    name: "search",
    classificators_list: [{ classifier: "gb", grid }],
  });
  await site.untilJob(
    id,
    (job) => job.stage === "train" && job.candidates.some((entry) => entry.status === "running"),
  );
  await untilBusy();
  const job = await otherGateway.client.jobs.cancel(id);
  expect(new Set(job.candidates.map((entry) => entry.status))).toEqual(new Set(["cancelled"]));
  await expectIdleWithin3s();
  await until("empty queues", async () =>
    (await site.client.queues()).items.every((queue) => queue.waiting + queue.active === 0),
  );
  expect(await files.countDocuments({ "metadata.job_id": id })).toBe(0);
  await expect(site.client.models.get("search")).rejects.toMatchObject({ status: 404 });
});

test("cancelling a running import stops it, keeps the dataset as it was, and leaves no file", async () => {
  const before = await site.client.datasets.get("customers");
  // UTF-16 is read row by row, which takes many seconds.
  const { id } = await site.client.datasets.upload("customers", Buffer.from(customersCsv(3e6), "utf16le"));
  const scratchFiles = () =>
    readdirSync(join(site.home, "work"), { recursive: true, encoding: "utf8" }).filter((path) =>
      /^[^/]+\/scratch\/./.test(path),
    );
  await until("rows to be read", () => scratchFiles().some((path) => path.endsWith("/rows")));
  expect(await otherGateway.client.jobs.cancel(id)).toMatchObject({ status: "cancelled", stage: "import" });
  await expectIdleWithin3s();
  await until("an empty scratch folder", () => scratchFiles().length === 0);
  expect(await site.client.jobs.get(id)).toMatchObject({ status: "cancelled", attempts: 1, error: null });
  expect(await site.client.datasets.get("customers")).toEqual(before);
  expect(await site.mongo.db().collection("fs.files").countDocuments({ "metadata.job_id": id })).toBe(0);
});

test("a script that loops fails at its timeout, and frees the CPU", async () => {
  const { id } = await submit("while True: pass", { timeout_seconds: 3 });
  const job = await site.client.jobs.get(id, WAIT);
  expect(job).toMatchObject({ status: "failed", attempts: 1, error: { code: "timeout" } });
  expect(Date.parse(job.finished_at) - Date.parse(job.started_at)).toBeLessThan(5000);
  await expectIdleWithin3s();
});

test("a script that eats memory fails with that reason", async () => {
  const { id } = await submit(
    "import time\nheld = []\nfor _ in range(60): held.append(b'x' * 50_000_000); time.sleep(0.05)",
  );
  expect(await site.client.jobs.get(id, WAIT)).toMatchObject({
    status: "failed",
    error: { code: "out_of_memory" },
  });
  await build(site.client, plain);
});

test("a script that kills the JVM every time fails, and its neighbour loses not even an attempt", async () => {
  const neighbour = await site.client.models.build({ ...plain, classificators_list: [slowCandidate(5)] });
  await untilPrinted(neighbour.id, "training");
  const { id } = await submit("sc._jvm.Runtime.getRuntime().halt(1)");
  expect(await site.client.jobs.get(id, WAIT)).toMatchObject({
    status: "failed",
    attempts: 2,
    error: { code: "engine_crashed" },
  });
  expect(candidate(succeeded(await site.client.jobs.get(neighbour.id, WAIT)), "custom").attempts).toBe(1);
});
