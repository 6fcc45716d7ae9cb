import { beforeAll, expect, test } from "vitest";
import { build, candidate, codes, customersCsv, customersScript, upload, WAIT } from "../support/jobs.ts";
import { client } from "./support.ts";

beforeAll(() => upload(client, "mistakes", customersCsv(200)));
const base = { training_filename: "mistakes", classificators_list: ["nb"] };

test.each([
  ["a syntax error", "x = 1\ny = = 2", /invalid syntax/, 2],
  ["an exception", "    print('so far so good')\n\n    1 / 0", /ZeroDivisionError/, 3],
  ["sys.exit()", "import sys\nsys.exit(3)", /exit/, 2],
  ["an unknown column", "x = 1\ntraining_df.select('nope').count()", /nope/, 2],
  ["a missing variable", "features_evaluation = None", /features_training/, undefined],
  [
    "an empty training frame",
    `${customersScript()}features_training = features_training.limit(0)`,
    /features_training/,
    undefined,
  ],
])("a script with %s fails its job once, with the cause", async (_, preprocessor_code, cause, line) => {
  const job = await client.models.build({ ...base, preprocessor_code }, WAIT);
  expect(job).toMatchObject({ status: "failed", stage: "preprocess", attempts: 1, model: null });
  expect([job.error.message, job.error.line]).toEqual([expect.stringMatching(cause), line]);
  expect(job.error.message + (await client.jobs.logs(job.id))).not.toMatch(/\tat |py4j|org\.apache/);
  if (preprocessor_code.includes("print"))
    expect(await client.jobs.logs(job.id)).toContain("so far so good\n");
});

test("the next build works, and gives text labels back as they went in", async () => {
  const job = await build(client, {
    ...base,
    test_filename: "mistakes",
    preprocessor_code: customersScript(),
  });
  expect(job.classes).toEqual(["no", "yes"]);
  const { items } = await client.jobs.predictions(job.id);
  expect(new Set(items.map((row) => row.prediction))).toEqual(new Set(["no", "yes"]));
});

test("one candidate's failure carries its reason and costs no other its result", async () => {
  const broken = { classifier: "custom", code: "x = 1\nraise ValueError('no estimator today')" };
  const job = await client.models.build(
    { ...base, label: "churned", classificators_list: [broken, "nb"] },
    WAIT,
  );
  expect(job).toMatchObject({ status: "succeeded", best: "nb" });
  expect(codes(job)).toContain("candidate_failed");
  const error = { line: 2, message: expect.stringContaining("no estimator today") };
  expect(candidate(job, "custom")).toMatchObject({ status: "failed", attempts: 1, error });

  const alone = await client.models.build({ ...base, label: "churned", classificators_list: [broken] }, WAIT);
  expect(alone).toMatchObject({ status: "failed", error });
});

test("a collection that MongoDB refuses is a warning, and costs no model", async () => {
  await upload(client, "system.csv", customersCsv(5));
  const job = await build(client, { ...base, label: "churned", test_filename: "system.csv" });
  expect(codes(job)).toContain("collection_not_published");
  expect((await client.datasets.get("system.csv_prediction_nb")).rows).toBe(5);
});

test("a continuous label is an error that says so", async () => {
  const job = await client.models.build({ ...base, label: "spend" }, WAIT).catch((error) => error);
  expect(job.error?.message ?? job.message).toMatch(/continuous/);
});
