import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { dataFile, exampleScript, hasExample } from "../support/data.ts";
import { startDeployment } from "../support/deployment.ts";
import { candidate, succeeded } from "../support/jobs.ts";
import { startCommand } from "../support/processes.ts";
import { startService } from "../support/service.ts";

test("with 100,000 jobs, every list and submission reads only what it needs", async () => {
  const site = await startDeployment();
  onTestFinished(() => site.stop());
  const db = site.mongo.db();
  const { id } = await site.client.datasets.upload("first", "a\n1\n");
  const template = await db.collection("jobs").findOne({ _id: id });
  for (let start = 0; start < 100_000; start += 10_000) {
    const jobs = Array.from({ length: 10_000 }, (_, index) => start + index).map((n) => ({
      ...template,
      _id: `old-${n}`,
      order: -n,
      status: n % 1000 === 0 ? "failed" : "succeeded",
      outputs: [`old-${n}`],
      files: [],
    }));
    await db.collection("jobs").insertMany(jobs);
  }

  // Counted by MongoDB's profiler, as time would depend on the machine.
  await db.command({ profile: 2 });
  expect(await site.client.jobs.list()).toMatchObject({ total: 100_001, items: { 0: { id }, length: 100 } });
  expect((await site.client.jobs.list({ status: "failed" })).total).toBe(100);
  expect((await site.client.jobs.list({ status: "succeeded", kind: "import" })).total).toBe(99_900);
  expect((await site.client.jobs.list({ kind: "build" })).total).toBe(0);
  await site.client.models.build({ training_filename: "first", label: "a" }, { idempotencyKey: "k" });
  await db.command({ profile: 0 });
  const reads = await db
    .collection("system.profile")
    .find({ ns: "ours.jobs", docsExamined: { $exists: true } })
    .toArray();
  expect(reads.length).toBeGreaterThan(8);
  expect(
    reads.filter((read) => read.docsExamined > 100 || (read.hasSortStage && read.docsExamined > 10)),
  ).toEqual([]);
});

describe.skipIf(!hasExample)("two workers", () => {
  test("share the candidates of the Titanic script, sent by the command, and score as one does", async () => {
    const service = await startService({ workers: 2, env: { WORKER_CONCURRENCY: "2" } });
    onTestFinished(() => service.stop());
    await expect.poll(async () => (await service.client.workers()).total, { timeout: 60_000 }).toBe(2);
    const script = join(service.home, "script.py");
    await writeFile(script, exampleScript());
    const files = [dataFile("titanic/train.csv"), dataFile("titanic/test.csv")];
    const command = startCommand(["build", ...files, "--code", script], { MODELBUILDER_URL: service.url });
    expect([await command.exited, command.output()]).toEqual([[0, null], expect.stringContaining("0.7139")]);

    const job = succeeded((await service.client.jobs.list({ kind: "build" })).items[0]);
    expect(new Set(job.candidates.map((entry) => entry.worker)).size).toBe(2);
    expect(candidate(job, "nb").metrics.f1).toBeCloseTo(0.7051, 4);
    for (const { id } of job.candidates) {
      expect((await service.client.jobs.predictions(job.id, { candidate: id })).total).toBe(417);
    }
  });
});
