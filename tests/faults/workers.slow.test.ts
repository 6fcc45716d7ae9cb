import { once } from "node:events";
import { createServer } from "node:http";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { type Deployment, slowCandidate, startDeployment } from "../support/deployment.ts";
import { candidate, customersCsv, customersScript, succeeded, upload, WAIT } from "../support/jobs.ts";
import { descendants, isAlive, until } from "../support/processes.ts";

let site: Deployment;
beforeAll(async () => {
  site = await startDeployment({ IMPORT_ALLOWED_HOSTS: "127.0.0.1" });
});
afterEach(async () => {
  for (const [id, worker] of site.workers) if (!worker.isRunning()) site.workers.delete(id);
});
afterAll(() => site.stop());

async function keepTwoWorkers() {
  const alive = [...site.workers.values()].filter((worker) => worker.isRunning()).length;
  await Promise.all(Array.from({ length: 2 - alive }, () => site.startWorker()));
}

/** Kills the worker that `holder` names, and expects another to have the work within 20 s. */
async function killHolder(jobId: string, holder) {
  const { worker: victim } = holder(await site.untilJob(jobId, holder));
  const process = site.workers.get(victim);
  const children = descendants(process.pid);
  await process.end("SIGKILL");
  const killedAt = Date.now();
  await site.untilJob(jobId, (job) => holder(job)?.attempts === 2 && holder(job).worker !== victim);
  expect(Date.now() - killedAt).toBeLessThan(20_000);
  await until("the engine of the killed worker to end", () => !children.some(isAlive), 10_000);
}
const inStage = (stage: string) => (job) =>
  (job.stage === stage || job.stage === "done") && job.attempts > 0 && job;

test("a build outlives kill -9 of its worker in each of the four stages", async () => {
  const { client } = site;
  let requests = 0;
  // The first download never ends.
  const files = createServer((_, response) => requests++ > 0 && response.end(customersCsv(300))).listen(
    0,
    "127.0.0.1",
  );
  await once(files, "listening");
  await keepTwoWorkers();
  // So many rows that publishing them takes long enough to be interrupted.
  await upload(client, "many", customersCsv(150_000, 2));
  const imported = await client.datasets.importUrl({
    name: "customers",
    url: `http://127.0.0.1:${files.address().port}/`,
  });
  const { id } = await client.models.build({
    training_filename: "customers",
    test_filename: "many",
    preprocessor_code: customersScript("import time; time.sleep(3)"),
    classificators_list: ["nb", slowCandidate(15)],
  });

  await until("the first download", () => requests > 0);
  await killHolder(imported.id, inStage("import"));
  await keepTwoWorkers();
  succeeded(await client.jobs.get(imported.id, WAIT));
  files.close().closeAllConnections();
  await killHolder(id, inStage("preprocess"));
  await keepTwoWorkers();
  const before = await site.untilJob(id, (job) => candidate(job, "nb").status === "succeeded");
  await killHolder(id, (job) => candidate(job, "custom").status === "running" && candidate(job, "custom"));
  await keepTwoWorkers();
  await until("the outcome", () =>
    site.mongo
      .db()
      .collection("jobs")
      .findOne({ _id: id, outcome: { $ne: null } }),
  );
  await killHolder(id, inStage("aggregate"));

  const job = succeeded(await client.jobs.get(id, WAIT));
  expect(candidate(job, "nb")).toEqual({ ...candidate(before, "nb"), tied_with_best: expect.any(Boolean) });
  expect((await client.models.get("customers")).versions).toEqual([1]);
  const published = site.mongo.db("ours_predictions");
  const names = (await published.listCollections().toArray()).map((collection) => collection.name);
  expect(names.sort()).toEqual(["many_prediction_custom", "many_prediction_nb"]);
  for (const name of names) expect(await published.collection(name).countDocuments()).toBe(150_001);
});

const slowBuild = (name: string, seconds: number) =>
  site.client.models.build({
    name,
    training_filename: "customers",
    test_filename: "customers",
    label: "churned",
    classificators_list: [slowCandidate(seconds)],
  });

async function untilTraining(id: string) {
  await until("the candidate's code to run", async () =>
    (await site.client.jobs.logs(id)).includes("training"),
  );
  return candidate(await site.client.jobs.get(id), "custom").worker;
}

test("a worker frozen past its lock writes nothing over the newer result", async () => {
  await keepTwoWorkers();
  const { id } = await slowBuild("frozen", 2);
  const frozenId = await untilTraining(id);
  const frozen = site.workers.get(frozenId);
  frozen.signal("SIGSTOP");
  const job = succeeded(await site.client.jobs.get(id, WAIT));
  expect(candidate(job, "custom").worker).not.toBe(frozenId);
  const stored = () =>
    Promise.all(
      ["jobs", "versions", "datasets"].map((name) => site.mongo.db().collection(name).find().toArray()),
    );
  const before = await stored();

  frozen.signal("SIGCONT");
  await until("the late worker to give up", () => frozen.output().includes("stage dropped"));
  expect(await stored()).toEqual(before);
});

test("a killed JVM is replaced, and the build goes on", async () => {
  const { id } = await slowBuild("jvm", 2);
  const workerId = await untilTraining(id);
  process.kill((await site.info(workerId)).engine.pid, "SIGKILL");
  expect(succeeded(await site.client.jobs.get(id, WAIT)).model).toEqual({ name: "jvm", version: 1 });
  await until("the restart to be counted", async () => (await site.info(workerId)).engine.restarts === 1);
  expect(await site.client.metrics()).toMatch(/engine_restarts_total 1$/m);
});

test("a killed gateway loses no job, and any other answers for it", async () => {
  const doomed = await site.startGateway();
  const request = {
    name: "gateway",
    training_filename: "customers",
    label: "churned",
    classificators_list: ["nb"],
  };
  const { id } = await doomed.client.models.build(request, { idempotencyKey: "once" });
  await doomed.end("SIGKILL");
  expect(succeeded(await site.client.models.build(request, { idempotencyKey: "once", ...WAIT })).id).toBe(id);
});

test("SIGTERM hands back what outlasts the grace, at no cost of an attempt", async () => {
  const { id } = await slowBuild("handed", 6);
  const leaving = await untilTraining(id);
  const worker = site.workers.get(leaving);
  const children = descendants(worker.pid);
  await worker.end();
  expect(await worker.exited).toEqual([0, null]);
  // The kernel may still be taking a killed process apart.
  await until("its processes to be gone", () => !children.some(isAlive), 5000);
  const trained = candidate(succeeded(await site.client.jobs.get(id, WAIT)), "custom");
  expect(trained.attempts).toBe(1);
  expect(trained.worker).not.toBe(leaving);
  expect(await site.info(leaving)).toBeUndefined();
});

test("SIGTERM lets what fits in the grace finish", async () => {
  await Promise.all([...site.workers.values()].map((worker) => worker.end()));
  const worker = await site.startWorker({ SHUTDOWN_GRACE_SECONDS: "120" });
  const { id } = await slowBuild("drained", 2);
  await untilTraining(id);
  await worker.end();
  expect(candidate(await site.client.jobs.get(id), "custom")).toMatchObject({
    status: "succeeded",
    worker: worker.id,
  });
});
