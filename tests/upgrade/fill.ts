import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Client } from "@modelbuilder/client";
import type { Row } from "@modelbuilder/contracts";
import { succeeded, WAIT } from "../support/jobs.ts";
import { type Env, until } from "../support/processes.ts";
import { type Service, startService, TEST_SETTINGS } from "../support/service.ts";
import {
  ask,
  type Exchange,
  predictionCollections,
  read,
  record,
  savedCandidates,
  storedPaths,
} from "./answers.ts";
import { importEntry } from "./release.ts";
import * as work from "./work.ts";

/** A trained candidate, with what the release made of it. */
interface Saved {
  ref: string;
  candidate: string;
  mode: string;
  /** The JSON export, or the refusal of one. */
  exported: Exchange["answer"];
  /** The rows that `online` asks about. */
  rows: Row[];
  online: Exchange;
  /** Its build's prediction rows. */
  predicted: Row[];
}

/** The ids of the jobs that the release left to do. */
type Unfinished = Awaited<ReturnType<typeof queuedWork>> & { halfDone: string };
export type Recorded = Awaited<ReturnType<typeof recordAll>>;

/** Has the release at `root` fill `folder`/home, and writes what it answered to `folder`/recorded.json. */
export async function fill(root: string, folder: string) {
  const released = await importEntry(root, "./client");
  async function withRelease<T>(
    workers: number,
    env: Env,
    use: (client: Client, service: Service) => Promise<T>,
  ) {
    const service = await startService({ root, home: join(folder, "home"), workers, env });
    return use(new released.Client({ url: service.url }), service).finally(service.stop);
  }

  const env = { WORKER_CONCURRENCY: "2", SPARK_CONF: `${TEST_SETTINGS.SPARK_CONF};${work.HOLD}=true` };
  const halfDone = await withRelease(1, env, async (client) => {
    await finishedWork(client);
    return halfDoneBuild(client);
  });
  const recorded = await withRelease(0, {}, async (client, service) =>
    recordAll(service, { halfDone, ...(await queuedWork(client)) }),
  );
  await writeFile(join(folder, "recorded.json"), JSON.stringify(recorded));
}

async function finishedWork({ datasets, models, jobs }: Client) {
  const upload = async (name: string, file: string) => succeeded(await datasets.upload(name, file, WAIT));
  await upload("customers", work.customers(300, 1));
  await upload("newcomers", work.customers(40, 2));
  await upload("untidy", work.UNTIDY);
  await upload("deleted", work.UNTIDY);
  await datasets.delete("deleted");
  succeeded(await datasets.transform("newcomers", { ...work.TRANSFORM, output: "transformed" }, WAIT));

  const started = [];
  for (const request of work.BUILDS) {
    const job = await models.build(request);
    started.push(job);
    // Versions are numbered as their builds end.
    if (started.length === 1) await jobs.get(job.id, WAIT);
  }
  for (const { id } of started) {
    const job = await jobs.get(id, WAIT);
    succeeded({ ...job, candidates: job.candidates.filter((each) => each.id !== "custom-2") });
  }
  const failed = await models.build(work.FAILING_BUILD, WAIT);
  if (failed.error?.code !== "script_error") throw new Error(`It did not fail: ${JSON.stringify(failed)}`);

  await models.setAlias("churn", "production", { version: 1, candidate: "xgb" });
  await models.setAlias("churn", "staging", { version: 2 });
  await models.addNote("churn@1", "In use since spring");
  succeeded(await models.batch("churn@production", { dataset: "newcomers", output: "scored" }, WAIT));
  // From here on, the models were trained on a revision that is no longer the dataset's.
  await upload("customers", `${work.customers(300, 1)}c-last,1,2.50,pro,30,,,,2020-01-01T00:00:00Z,,no\n`);
  succeeded(await models.build({ ...work.SCRIPT_BUILD, name: "rerun" }, WAIT));
}

async function halfDoneBuild({ models, jobs }: Client): Promise<string> {
  const { id } = await models.build(work.HALF_DONE_BUILD);
  await until("two candidates to end and two to be held", async () => {
    const statuses = (await jobs.get(id)).candidates.map(({ status }) => status);
    return statuses.join() === "succeeded,succeeded,running,running,queued,queued";
  });
  return id;
}

/** With no worker, these stay in the queue. */
async function queuedWork(client: Client) {
  const { datasets, models, jobs } = client;
  await client.saveProject("retention", { description: "Who will leave", author: "Analytics" });
  await jobs.cancel((await models.build({ ...work.QUEUED_BUILD, name: "cancelled" })).id);
  const queued = {
    build: await models.build(work.QUEUED_BUILD, { idempotencyKey: "queued" }),
    script: await models.build({ ...work.SCRIPT_BUILD, ...work.NO_HURRY, name: "rerun" }),
    upload: await datasets.upload("untidy_later", work.UNTIDY),
    transform: await datasets.transform("newcomers", {
      ...work.TRANSFORM,
      ...work.NO_HURRY,
      output: "transformed_later",
    }),
    batch: await models.batch("churn@production", {
      ...work.NO_HURRY,
      dataset: "newcomers",
      output: "scored_later",
    }),
  };
  const ids = Object.entries(queued).map(([kind, job]) => [kind, job.id]);
  return Object.fromEntries(ids) as Record<keyof typeof queued, string>;
}

async function recordAll({ url, mongoUrl }: Service, unfinished: Unfinished) {
  const stored: Exchange[] = [];
  for (const path of await storedPaths(url)) stored.push(await record(url, path));

  const newcomers = (await read(url, "/datasets/newcomers/rows")).items;
  const candidates: Saved[] = [];
  for (const { ref, candidate, model } of await savedCandidates(url)) {
    const query = `?candidate=${candidate}`;
    const exported = await ask(url, `/models/${ref}/export${query}&format=json`);
    const rows = [...newcomers, ...(model.mode === "code" ? [] : [{}, { plan: "unheard of", spend: -1e6 }])];
    candidates.push({
      ref,
      candidate,
      mode: model.mode,
      rows,
      exported,
      online: await record(url, `/models/${ref}/predict${query}`, { rows }),
      predicted: (await read(url, `/jobs/${model.job_id}/predictions${query}`)).items,
    });
  }
  const sql = (status: number) =>
    record(url, "/sql", {
      query: predictInSql(candidates.filter(({ exported }) => exported.status === status)),
    });
  return {
    unfinished,
    sql: [await sql(200), await sql(409)],
    stored,
    candidates,
    aliased: await record(url, "/models/churn@production/predict", { rows: newcomers }),
    collections: await predictionCollections(mongoUrl),
    classifiers: (await read(url, "/classifiers")).items,
    openapi: await read(url, "/openapi.json"),
  };
}

/** One query for many candidates, since each query starts a process. */
function predictInSql(candidates: Saved[]) {
  const columns = candidates.flatMap(({ ref, candidate }) =>
    ["predict", "predict_proba"].map(
      (name) => `${name}('${ref}?candidate=${candidate}', n) AS "${name} ${ref} ${candidate}"`,
    ),
  );
  return `SELECT id, ${columns.join(", ")} FROM newcomers n ORDER BY id`;
}
