import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildRequestSchema, listedCandidates, loadConfig } from "@modelbuilder/contracts";
import { startStores } from "@modelbuilder/runtime";
import { MongoClient } from "mongodb";
import { afterAll } from "vitest";
import { newJobId, Store } from "../src/index.ts";

/** Real embedded stores for one test file. */
export async function openStores() {
  const home = await mkdtemp(join(tmpdir(), "modelbuilder-test-"));
  const stores = await startStores(
    loadConfig({ MODELBUILDER_HOME: home, MODELBUILDER_CACHE: process.env.MODELBUILDER_CACHE }),
  );
  const store = await Store.open(stores.mongoUrl, { patienceMs: 30_000 });
  const mongo = new MongoClient(stores.mongoUrl);
  afterAll(async () => {
    await Promise.all([store.close(), mongo.close()]);
    await stores.stop();
    await rm(home, { recursive: true, force: true });
  });
  return { ...stores, home, store, mongo, db: mongo.db("modelbuilder") };
}

export async function newBuild(store: Store, fields: object = {}) {
  const request = buildRequestSchema.parse({
    training_filename: "t",
    label: "y",
    classificators_list: ["lr", "dt"],
    ...fields,
  });
  const inputs = { training: { name: "t", revision: "r" }, test: null, evaluation: null };
  const plans = listedCandidates(request);
  return (
    await store.jobs.create({
      id: newJobId(),
      work: { kind: "build", request, inputs },
      plans,
      timeoutSeconds: 60,
    })
  ).job;
}

export async function newImport(store: Store, name: string) {
  const work = { kind: "import", request: { name }, upload: null } as const;
  return (await store.jobs.create({ id: newJobId(), work, timeoutSeconds: 60 })).job;
}

export const claim = (store: Store, job, stage, candidate: number | null = null) =>
  store.claim({ jobId: job._id, epoch: job.epoch, stage, candidate, worker: "w" });
