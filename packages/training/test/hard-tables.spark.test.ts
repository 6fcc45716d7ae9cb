import { describe, expect, test } from "vitest";
import { expectToHandle, HARD_TABLES } from "./hard-tables.ts";
import {
  expectSamePredictions,
  featuresOf,
  predictOnline,
  randomFrom,
  type Table,
  trainOn,
} from "./support.ts";

describe.each(HARD_TABLES)("$name", (hard) => {
  test.each(hard.hardFor)("%s", (id) => expectToHandle(hard, id));
});

test("a tree of the greatest depth predicts the same online", async () => {
  const random = randomFrom(1);
  const training = Array.from({ length: 2000 }, () => ({
    label: +(random() < 0.5),
    features: [random(), random()],
  }));
  const slots = ["x", "y"].map((name) => ({ name, column: name }));
  const table: Table = { mode: "code", classes: [0, 1], slots, training, testing: training };
  const trained = await trainOn(await featuresOf(table), {
    classifier: "dt",
    params: { maxDepth: 30, maxBins: 512 },
  });
  expect(trained.explanation.facts.depth).toBe(30);
  expectSamePredictions(await predictOnline(trained, table), trained.predictions);
});

test("a row that cannot be scored is reported, and makes no metric up", async () => {
  const training = [0, 1, 0, 1].map((label) => ({ label, features: [label] }));
  const testing = [...training, { label: 1, features: [Number.NaN] }];
  const features = await featuresOf({
    classes: [0, 1],
    slots: [{ name: "x", column: "x" }],
    training,
    testing,
  });
  const { warnings, test_metrics, predictions } = await trainOn(features, "lr");
  expect(warnings).toMatchObject([{ code: "unscored_rows", count: 1 }]);
  expect(predictions.at(-1)?.probability).toBeNull();
  expect(Object.keys(test_metrics ?? {})).toEqual([
    "accuracy",
    "f1",
    "precision",
    "recall",
    "f1_positive",
    "balanced_accuracy",
  ]);
});
