import { JobQueue } from "@modelbuilder/queue";
import { afterAll, beforeEach, expect, test } from "vitest";
import { claim, newBuild, newImport, openStores } from "../../../packages/store/test/support.ts";
import { reconcile } from "../src/reconciler.ts";

const { store, db, redisUrl } = await openStores();
const log = { warn: () => {} };
const queue = await JobQueue.open({ url: redisUrl, prefix: "bull", timeoutMs: 10_000, log });
const redis = await queue.queues.train.getBackend().client;
afterAll(() => queue.close());

beforeEach(async () => {
  await db.collection("jobs").deleteMany();
  for (const each of Object.values(queue.queues)) await each.obliterate({ force: true });
});

async function reconcileSettled() {
  await db.collection("jobs").updateMany({}, { $set: { queued_at: new Date(0) } });
  await reconcile({ store, queue, log });
}

async function training(fields = {}) {
  const attempt = await claim(store, await newBuild(store, fields), "preprocess");
  return store.jobs.withCandidates(await attempt.startTraining({}, []));
}
const waiting = async () =>
  Object.fromEntries((await queue.depths()).map((depth) => [depth.name, depth.waiting]));

test("a job that never reached Redis is queued, once", async () => {
  await newImport(store, "a");
  await reconcileSettled();
  await reconcileSettled();
  expect((await waiting()).import).toBe(1);
});

test("a lost flow comes back without the candidates that have ended", async () => {
  const job = await training();
  await (await claim(store, job, "train", 0)).endCandidate({ status: "succeeded" });
  await reconcileSettled();
  await reconcileSettled();
  expect((await queue.queues.train.getJobs()).map((entry) => entry.name)).toEqual(["dt"]);
});

test("an aggregator that waits for children which are gone is replaced", async () => {
  const job = await training();
  await queue.add(job);
  expect(await queue.holds(job)).toBe(true);
  for (const child of await queue.queues.train.getJobs()) await redis.del(`bull:train:${child.id}`);
  await reconcileSettled();
  expect((await store.jobs.get(job._id)).epoch).toBe(1);
});

test("a job past its time fails even when no worker holds it", async () => {
  const job = await training();
  await queue.add(job);
  await db.collection("jobs").updateOne({ _id: job._id }, { $set: { started_at: new Date(0) } });
  await reconcileSettled();
  expect(await store.jobs.get(job._id)).toMatchObject({ status: "failed", error: { code: "timeout" } });
  expect(await waiting()).toMatchObject({ train: 0, aggregate: 0 });
});

test("a small build goes before most of a search that was queued first, which still gets its turns", async () => {
  const grid = { maxIter: Array.from({ length: 500 }, (_, index) => index + 1) };
  await queue.add(await training({ classificators_list: [{ classifier: "lr", grid }] }));
  const small = await training({ classificators_list: ["nb", "gb"] });
  await queue.add(small);
  const taken = [];
  const consumer = queue.consume("train", 1, async (entry) => {
    // Another small build arrives while the search is waiting for its ninth turn.
    if (taken.push(entry) === 9) await queue.add(await training());
    return { is: "done" };
  });
  await expect.poll(() => taken.length, { timeout: 20_000 }).toBeGreaterThanOrEqual(20);
  await consumer.drain();
  consumer.disconnect();
  // After the search's first eight, and gb, which takes longer, before nb.
  expect(taken.slice(8, 10)).toEqual([1, 0].map((candidate) => ({ job_id: small._id, epoch: 0, candidate })));
  expect(taken.slice(10, 20).map((entry) => entry.job_id === taken[0].job_id)).toEqual([
    ...Array(8).fill(true),
    false,
    false,
  ]);
});
