import { afterAll, beforeAll, expect, test } from "vitest";
import { build, candidate, random, upload } from "../support/jobs.ts";
import { asCsv, listings } from "../support/listings.ts";
import { type Service, startService } from "../support/service.ts";

let service: Service;
beforeAll(async () => {
  service = await startService();
});
afterAll(() => service.stop());

test("on pure noise, the score that a search reports is that of a guess", async () => {
  const { client } = service;
  const [reported, flattered]: [number[], number[]] = [[], []];
  for (let seed = 1; seed <= 20; seed++) {
    const next = random(seed * 7919);
    const row = () =>
      Object.fromEntries(Array.from({ length: 20 }, (_, at) => [`x${at}`, next().toFixed(4)]));
    await upload(client, "noise", asCsv(Array.from({ length: 200 }, () => ({ ...row(), y: next() < 0.5 }))));
    const job = await build(client, {
      training_filename: "noise",
      label: "y",
      seed,
      search: { candidates: 16 },
    });
    reported.push(candidate(job, job.best as string).metrics?.auc as number);
    flattered.push(Math.max(...job.candidates.map(({ metrics }) => metrics?.auc as number)));
  }
  const mean = (values: number[]) => values.reduce((sum, value) => sum + value) / values.length;
  console.log(
    `Mean AUC on noise: ${mean(reported).toFixed(3)} reported, ${mean(flattered).toFixed(3)} at the top`,
  );
  expect(mean(reported)).toBeLessThanOrEqual(0.54);
  expect(mean(flattered)).toBeGreaterThan(mean(reported) + 0.02);
});

test.each([2000, 100_000])("a search of 8 s on %i rows ends in time, with an ensemble", async (rows) => {
  const { client } = service;
  await upload(client, "flats", asCsv(listings(rows, 1)));
  await upload(client, "flats-new", asCsv(listings(rows / 10, 2)));
  const job = await client.models.build(
    {
      training_filename: "flats",
      test_filename: "flats-new",
      label: "sold",
      exclude: ["price", "band"],
      search: { seconds: 8 },
    },
    { wait: 60 },
  );
  expect([job.status, job.best]).toEqual(["succeeded", "ensemble"]);
  expect(Date.parse(job.finished_at as string) - Date.parse(job.started_at as string)).toBeLessThan(10_000);
  expect(candidate(job, "ensemble").test_metrics?.auc).toBeGreaterThan(0.95);
});
