import { expect, onTestFinished, test } from "vitest";
import { startCluster } from "../support/cluster.ts";
import { build, candidate, customersCsv, customersScript, succeeded, upload, WAIT } from "../support/jobs.ts";
import { until } from "../support/processes.ts";
import { startService } from "../support/service.ts";

test("two workers build on one standalone cluster, and predict from what they built", async () => {
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  const service = await startService({ workers: 2, env: { ...cluster.env, WORKER_CONCURRENCY: "1" } });
  onTestFinished(() => service.stop());
  const { client } = service;
  await until("both workers", async () => (await client.workers()).total === 2);
  await upload(client, "customers", customersCsv(400));

  const tables = { training_filename: "customers", test_filename: "customers" };
  const xgb = { classifier: "xgb", params: { n_estimators: 20 } };
  const job = await build(client, { ...tables, label: "churned", classificators_list: ["dt", xgb] });
  expect(new Set(job.candidates.map((entry) => entry.worker)).size).toBe(2);
  for (const { metrics } of job.candidates) expect(metrics.auc).toBeGreaterThan(0.8);
  expect((await client.workers()).items.map(({ engine }) => engine.master)).toEqual(
    [1, 2].map(() => cluster.env.SPARK_MASTER),
  );

  succeeded(
    await client.models.batch(
      "customers",
      { dataset: "customers", output: "scored" },
      { candidate: "dt", ...WAIT },
    ),
  );
  expect(await client.datasets.rows("scored")).toEqual(
    await client.jobs.predictions(job.id, { candidate: "dt" }),
  );

  const preprocessor_code = customersScript("print(training_df.rdd.map(lambda row: 1).sum())");
  const scripted = await build(client, { ...tables, preprocessor_code, classificators_list: ["nb"] });
  expect(candidate(scripted, "nb").metrics.auc).toBeGreaterThan(0.8);
  expect(await client.jobs.logs(scripted.id)).toContain("400");
});
