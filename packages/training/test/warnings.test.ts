import { join } from "node:path";
import type { Features, MetricName, Metrics } from "@modelbuilder/contracts";
import { describe, expect, test } from "vitest";
import { resultWarnings, targetOf } from "../src/index.ts";
import { assessRows, binary, featuresFor, folder, logistic, normal, type Scored, signal } from "./scored.ts";
import { randomFrom, writeParquet } from "./support.ts";

const baselineOf = (features: Features) => targetOf(features).baseline(async (name) => name, signal);
const counted = (counts: number[], changes = {}) =>
  featuresFor(counts.length, { training_counts: counts, evaluation_counts: counts, ...changes });

describe("the baseline", () => {
  test("always answers the commonest training class", async () => {
    expect(await baselineOf(counted([30, 10], { evaluation_counts: [4, 6] }))).toEqual({
      class: "a",
      metrics: {
        accuracy: 0.4,
        f1: expect.closeTo(0.4 * (0.8 / 1.4), 12),
        precision: 0,
        recall: 0,
        f1_positive: 0,
        balanced_accuracy: 0.5,
        auc: 0.5,
        pr_auc: 0.6,
        log_loss: expect.closeTo(-0.4 * Math.log(0.75) - 0.6 * Math.log(0.25), 12),
      },
    });
    expect(await baselineOf(counted([30, 10], { evaluation_counts: null }))).toBeNull();
  });

  /** Two folds that share a table, of which each learns from the other's rows. */
  async function inFolds(name: string, rows: [label: number, weight: number, fold: number][]) {
    const file = await writeParquet(
      join(folder, name),
      rows.map(([label, weight, fold]) => ({ label, weight, fold, learns: 2 - fold })),
      { label: "DOUBLE", weight: "DOUBLE", fold: "INTEGER", learns: "INTEGER" },
    );
    const part = (pick?: object) => ({ files: [file], pick });
    const folds = [0, 1].map((fold) => ({
      training: part({ fold, side: "training" }),
      evaluation: part({ fold, side: "evaluation" }),
    }));
    return {
      layouts: { plain: { final: { training: part(), evaluation: null }, folds } },
      splitting: { weighted: true },
    };
  }

  test("weighs the rows", async () => {
    const weighted = await inFolds("classes", [
      [0, 1, 0],
      [0, 1, 1],
      [1, 6, 1],
    ]);
    expect(await baselineOf(counted([2, 1], weighted))).toMatchObject({
      class: "b",
      metrics: { accuracy: 0.75, recall: 1 },
    });
  });

  test("of a number answers each fold with the mean of the rows that it learns from", async () => {
    const table = await inFolds("numbers", [
      [0, 1, 0],
      [4, 3, 0],
      [4, 1, 1],
      [6, 1, 1],
    ]);
    expect(await baselineOf(counted([], { ...table, label_summary: { mean: 22 / 6 } }))).toEqual({
      class: 22 / 6,
      metrics: {
        rmse: expect.closeTo((Math.sqrt(7) + Math.sqrt(5)) / 2, 9),
        mae: 2,
        r2: expect.closeTo((1 - 7 / 3 + (1 - 5)) / 2, 9),
      },
    });
  });
});

describe("no_better_than_baseline", () => {
  async function warns(
    features: Features,
    metric: MetricName,
    metrics: Metrics,
    metric_interval: number[] | null = null,
  ) {
    const baseline =
      features.task === "regression" ? { class: 5, metrics: { rmse: 10 } } : await baselineOf(features);
    const result = {
      request: {},
      features,
      metric,
      baseline,
      best: { metrics, metric_interval },
      explanation: {},
    };
    return resultWarnings(result as never).some(({ code }) => code === "no_better_than_baseline");
  }

  test("is given for a score that luck explains", async () => {
    expect(await warns(counted([50, 50]), "auc", { auc: 0.58 })).toBe(true);
    expect(await warns(counted([5000, 5000]), "auc", { auc: 0.58 })).toBe(false);
    expect(await warns(counted([90, 90, 90]), "f1", { f1: 0.35, auc: 0.52 })).toBe(true);
    expect(await warns(counted([10, 10, 10]), "f1", { f1: 0.93, auc: 0.99 })).toBe(false);
    expect(
      await warns(counted([5000, 5000], { splitting: { grouped: true } }), "auc", { auc: 0.58 }, [0.4, 0.7]),
    ).toBe(true);
    expect(await warns(counted([], { evaluation: { rows: 100 } }), "rmse", { rmse: 9.9 })).toBe(true);
    expect(await warns(counted([], { evaluation: { rows: 10_000 } }), "rmse", { rmse: 9.9 })).toBe(false);
  });

  test("goes by the build's own metric, in its direction", async () => {
    expect(await warns(counted([900, 100]), "accuracy", { accuracy: 0.9, auc: 0.8 })).toBe(true);
    expect(await warns(counted([900, 100]), "log_loss", { log_loss: 0.2, auc: 0.8 })).toBe(false);
    expect(await warns(counted([900, 100]), "log_loss", { log_loss: 0.5, auc: 0.8 })).toBe(true);
    expect(await warns(counted([], { evaluation: { rows: 10_000 } }), "rmse", { rmse: 10.1 })).toBe(true);
  });
});

describe("what the best candidate says", () => {
  const drawn = (count: number, centre: number, says: (logOdds: number) => number, seed = 1) => {
    const random = randomFrom(seed);
    return Array.from({ length: count }, () => {
      const logOdds = centre + normal(random);
      return binary(+(random() < logistic(logOdds)), says(logOdds));
    });
  };
  async function warningOf(code: string, rows: Scored[], request = {}) {
    const features = counted([0, 1].map((index) => rows.filter(({ label }) => label === index).length));
    const { explanation, ...best } = await assessRows(rows, { request });
    const result = {
      request,
      features,
      metric: "auc",
      baseline: await baselineOf(features),
      best: { id: "one", ...best },
      explanation,
    };
    return resultWarnings(result as never).find((warning) => warning.code === code);
  }

  test("a class that is never predicted is named, with a cure that works", async () => {
    const rows = drawn(600, -4, logistic);
    const warning = await warningOf("class_never_predicted", rows);
    expect(warning?.message).toMatch(/never predicts "b".*"threshold"/);
    expect(await warningOf("class_never_predicted", rows, warning?.cure)).toBeUndefined();
    const mirrored = rows.map(({ label, scores }) => ({
      label: 1 - (label as number),
      scores: scores?.toReversed(),
    }));
    expect((await warningOf("class_never_predicted", mirrored))?.cure).toMatchObject({ positive_class: "a" });
  });

  test.each([
    ["too high for a rare class", -3.5, (logOdds: number) => logistic(logOdds + 3)],
    ["too sure", 0, (logOdds: number) => logistic(4 * logOdds)],
  ])("probabilities that are %s are poor, until they are calibrated", async (_, centre, says) => {
    const rows = drawn(500, centre, says);
    const warning = await warningOf("poor_probabilities", rows);
    expect(warning?.cure).toEqual({ calibrate: true });
    expect(await warningOf("poor_probabilities", rows, warning?.cure)).toBeUndefined();
  });

  test("sound probabilities are not poor, however few the rows", async () => {
    for (let seed = 1; seed <= 40; seed++) {
      expect(
        await warningOf("poor_probabilities", drawn(30 + 5 * seed, -seed / 20, logistic, seed)),
      ).toBeUndefined();
    }
  });
});
