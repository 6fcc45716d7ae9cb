import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Deployment, startDeployment } from "../support/deployment.ts";
import { codes, customersCsv, succeeded, upload, WAIT } from "../support/jobs.ts";
import { until } from "../support/processes.ts";

const OUTAGE_SECONDS = 5;

let site: Deployment;
let worker: Awaited<ReturnType<Deployment["startWorker"]>>;
beforeAll(async () => {
  site = await startDeployment({ ENGINE_KEEP_WARM: "false" });
  worker = await site.startWorker();
  await upload(site.client, "customers", customersCsv(600));
});
afterAll(() => site.stop());

/** A search that has a model, and is training more. */
async function midSearch(name: string, search: object) {
  const request = {
    name,
    search,
    training_filename: "customers",
    test_filename: "customers",
    label: "churned",
  };
  const { id } = await site.client.models.build(request);
  return site.untilJob(
    id,
    (job) => job.search.history.length > 0 && job.candidates.some(({ status }) => status === "running"),
  );
}

/** It must have kept what it had trained `before`. */
async function expectOneResult(before) {
  const job = succeeded(await site.client.jobs.get(before.id, WAIT));
  expect(job.best).toBe("ensemble");
  expect(codes(job)).not.toContain("candidate_failed");
  expect((await site.client.models.get(job.model.name)).versions).toEqual([1]);
  expect(new Set(job.candidates.map(({ id }) => id)).size).toBe(job.candidates.length);
  for (const { id, metrics, attempts } of before.candidates.filter(({ status }) => status === "succeeded")) {
    expect(job.candidates).toContainEqual(expect.objectContaining({ id, metrics, attempts }));
  }
  return job;
}

const uncharged = (job) =>
  (Date.parse(job.finished_at) - Date.parse(job.started_at)) / 1000 - job.search.spent_seconds;

test("Redis wiped in mid-search: it trains the same candidates as an undisturbed one", async () => {
  const outline = (job) => job.candidates.map(({ id, params, metrics }) => ({ id, params, metrics }));
  const calm = await expectOneResult(await midSearch("calm", { candidates: 10 }));
  const before = await midSearch("wiped", { candidates: 10 });
  await site.redis.flushall();
  expect(outline(await expectOneResult(before))).toEqual(outline(calm));
});

test("MongoDB away in mid-search: the budget does not pay for it", async () => {
  const before = await midSearch("away", { seconds: 600 });
  await site.servers.mongo.end("SIGKILL");
  // The length of the outage is what is tested.
  await sleep(OUTAGE_SECONDS * 1000);
  site.servers.mongo = await site.startMongo();
  await until("the gateway to be ready", () => site.client.ready());
  await site.client.jobs.finish(before.id);
  expect(uncharged(await expectOneResult(before))).toBeGreaterThan(OUTAGE_SECONDS - 1);
});

test("the only worker killed in mid-search: another ends it, and the budget does not pay for the gap", async () => {
  const before = await midSearch("killed", { seconds: 15 });
  await worker.end("SIGKILL");
  await sleep(OUTAGE_SECONDS * 1000);
  worker = await site.startWorker();
  const job = await expectOneResult(before);
  expect(uncharged(job)).toBeGreaterThan(OUTAGE_SECONDS - 1);
  expect(job.search.spent_seconds).toBeGreaterThan(before.search.spent_seconds + 1);
});
