import type { BuildRequestInput, Row } from "@modelbuilder/contracts";
import { loadScorer } from "@modelbuilder/scoring";
import { beforeAll, expect, test } from "vitest";
import { build, candidate, codes, succeeded, upload, WAIT } from "../support/jobs.ts";
import { asCsv, listings } from "../support/listings.ts";
import { client, service } from "./support.ts";

/** One flat in about twelve is returned, and the small ones more often. */
const flats = (count: number, seed: number) =>
  listings(count, seed).map(({ area, floor, heating, garden, price }) => ({
    area,
    floor,
    heating,
    price,
    fate: (garden ?? 200) < 60 - area / 2.5 ? "returned" : "stays",
  }));
const fresh = flats(200, 2);
const request: BuildRequestInput = {
  training_filename: "fates",
  test_filename: "fates-new",
  label: "fate",
  classificators_list: ["linear"],
  publish: false,
};

const exported = (ref: string, format: string) =>
  fetch(`${service.url}/models/${ref}/export?format=${format}`);
const answers = (rows: Row[]) => rows.map(({ prediction }) => prediction);
const returnedFrom = (threshold: number, rows: Row[]) =>
  rows.map(({ probability }) =>
    ((probability as number[])[0] as number) >= threshold ? "returned" : "stays",
  );

/** The predictions of the new flats online, by batch, in SQL and from the JSON export. */
async function everyWay(ref: string): Promise<Row[][]> {
  const output = ref.replace("@", "-");
  succeeded(await client.models.batch(ref, { dataset: "fates-new", output }, WAIT));
  const query = `SELECT predict('${ref}', f) AS prediction, predict_proba('${ref}', f) AS probability FROM "fates-new" f`;
  return [
    (await client.models.predict(ref, fresh)).predictions,
    (await client.datasets.rows(output, { limit: 200 })).items,
    (await client.sql(query, { limit: 200 })).items,
    loadScorer(await (await exported(ref, "json")).json()).predict(fresh),
  ];
}

async function expectAlikeEveryWay(ref: string, own: Row[]) {
  const expected = own.map(({ prediction, probability }) => ({
    prediction,
    probability: (probability as number[]).map((share) => expect.closeTo(share, 5)),
  }));
  for (const rows of await everyWay(ref)) expect(rows).toMatchObject(expected);
}

beforeAll(async () => {
  await upload(client, "fates", asCsv(flats(1500, 1)));
  await upload(client, "fates-new", asCsv(fresh));
});

test("a class that is never predicted is found once the warning's cure is applied, in every way alike", async () => {
  const blind = await build(client, { ...request, name: "blind" });
  const { cure } = blind.warnings.find(({ code }) => code === "class_never_predicted") ?? {};
  expect(cure).toEqual({ positive_class: "returned", threshold: { maximize: "f1_positive" } });

  const job = await build(client, { ...request, ...cure, calibrate: true, name: "cured" });
  expect(codes(job)).not.toContain("class_never_predicted");
  const { threshold, test_metrics } = candidate(job, "linear");
  const { items: own } = await client.jobs.predictions(job.id, { limit: 200 });
  expect(answers(own)).toEqual(returnedFrom(threshold as number, own));
  const returned = own.filter(({ fate }) => fate === "returned");
  expect(test_metrics?.recall).toBe(
    returned.filter(({ prediction }) => prediction === "returned").length / returned.length,
  );
  await expectAlikeEveryWay("cured", own);
});

test("a threshold can be given later, to an alias or to one request", async () => {
  const job = await build(client, {
    ...request,
    classificators_list: ["xgb"],
    positive_class: "returned",
    name: "later",
  });
  const { items: own } = await client.jobs.predictions(job.id, { limit: 200 });
  const model = await client.models.setAlias("later", "keen", { version: 1, threshold: 0.1 });
  expect(model.aliases).toEqual({ keen: { version: 1, candidate: null, threshold: 0.1 } });
  expect(returnedFrom(0.1, own)).not.toEqual(answers(own));
  for (const rows of await everyWay("later@keen")) expect(answers(rows)).toEqual(returnedFrom(0.1, own));

  const { predictions } = await client.models.predict("later@keen", fresh, { threshold: 0.2 });
  expect(answers(predictions)).toEqual(returnedFrom(0.2, own));
  succeeded(
    await client.models.batch("later@keen", { dataset: "fates-new", output: "fifth", threshold: 0.2 }, WAIT),
  );
  expect(answers((await client.datasets.rows("fifth", { limit: 200 })).items)).toEqual(
    returnedFrom(0.2, own),
  );
  expect(answers((await client.models.predict("later", fresh)).predictions)).toEqual(answers(own));

  expect(await (await exported("later", "json")).json()).toMatchObject({ format: 1 });
  expect((await exported("later", "spark")).status).toBe(200);
  expect(await (await exported("later@keen", "spark")).json()).toMatchObject({
    status: 409,
    code: "not_a_spark_model",
    detail: expect.stringContaining("/models/later@keen/export?format=json"),
  });
});

test("svc takes a threshold only once it is calibrated", async () => {
  const svc = { ...request, classificators_list: ["svc"], balance_classes: true };
  await build(client, { ...svc, name: "margins" });
  const refusal = { status: 422, problem: { code: "no_probabilities" } };
  await expect(client.models.predict("margins", fresh, { threshold: 0.5 })).rejects.toMatchObject(refusal);
  await expect(client.models.setAlias("margins", "a", { version: 1, threshold: 0.5 })).rejects.toMatchObject(
    refusal,
  );

  const job = await build(client, { ...svc, calibrate: true, threshold: 0.85, name: "calibrated" });
  await expectAlikeEveryWay("calibrated", (await client.jobs.predictions(job.id, { limit: 200 })).items);
});

test("a number has an interval in SQL, takes no threshold, and is never ranked against classes", async () => {
  const project = "both-tasks";
  await build(client, { ...request, project, name: "ranked-fate" });
  const classificators_list = ["linear", { classifier: "linear", params: { alpha: 1e6 } }];
  const job = await build(client, {
    ...request,
    project,
    name: "ranked-price",
    label: "price",
    task: "regression",
    classificators_list,
  });
  expect(job.candidates.map(({ tied_with_best }) => tied_with_best)).toEqual([true, false]);

  const [own] = (await client.jobs.predictions(job.id)).items as [Record<string, number>];
  const query = `SELECT predict('ranked-price', f) AS price, predict_interval('ranked-price', f) AS ends FROM "fates-new" f`;
  const near = (name: string) => expect.closeTo(own[name] as number, 0);
  expect((await client.sql(query)).items[0]).toEqual({
    price: near("prediction"),
    ends: [near("lower"), near("upper")],
  });
  await expect(client.models.predict("ranked-price", fresh, { threshold: 0.5 })).rejects.toThrow(
    "two classes",
  );
  expect((await exported("ranked-price", "spark")).status).toBe(409);

  const ranked = async (filter: string) =>
    (await fetch(`${service.url}/leaderboard?project=${project}&${filter}`)).json();
  expect(await ranked("")).toMatchObject({
    task: "classification",
    total: 1,
    warnings: [{ code: "other_task_left_out" }],
  });
  const numbers = {
    task: "regression",
    metric: "rmse",
    comparable: true,
    items: [{ candidate: "linear-1" }, { candidate: "linear-2" }],
  };
  expect(await ranked("task=regression")).toMatchObject(numbers);
  expect(await ranked("metric=rmse")).toMatchObject(numbers);
  expect(await ranked("task=regression&metric=auc")).toMatchObject({ code: "conflicting_fields" });
});
