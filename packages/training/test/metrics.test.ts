import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Features } from "@modelbuilder/contracts";
import { afterAll, describe, expect, test } from "vitest";
import { baselineOf, baselineWarnings } from "../src/index.ts";
import { assess } from "../src/metrics/assess.ts";
import { randomFrom, writeParquet } from "./support.ts";

const folder = await mkdtemp(join(tmpdir(), "metrics-"));
afterAll(() => rm(folder, { recursive: true }));
let files = 0;

async function measure(
  rows: [label: number | null, score: number][],
  kind: "probability" | "margin" = "probability",
) {
  const path = await writeParquet(
    join(folder, `${files++}.parquet`),
    rows.map(([label, score]) => ({ label, prediction: +(score > 0.5), scores: [1 - score, score] })),
    { label: "INTEGER", prediction: "INTEGER", scores: "DOUBLE[]" },
  );
  return assess([path], { classCount: 2, kind }, new AbortController().signal);
}

test("four rows get the figures that can be counted by hand, and one without a label is left out", async () => {
  const assessment = await measure([
    [0, 0.1],
    [0, 0.4],
    [1, 0.35],
    [1, 0.8],
    [null, 0.9],
  ]);
  expect(assessment?.confusion).toEqual([
    [2, 0],
    [1, 1],
  ]);
  expect(assessment?.metrics).toEqual({
    accuracy: 0.75,
    f1: expect.closeTo((4 / 5 + 2 / 3) / 2, 12),
    precision: 1,
    recall: 0.5,
    auc: 0.75,
    pr_auc: expect.closeTo((1 + 2 / 3) / 2, 9),
    log_loss: expect.closeTo(-Math.log(0.9 * 0.6 * 0.35 * 0.8) / 4, 9),
  });
  expect(assessment?.ranking?.rocCurve.map(({ fpr, tpr }) => [fpr, tpr])).toEqual([
    [0, 0],
    [0, 0.5],
    [0.5, 0.5],
    [0.5, 1],
    [1, 1],
  ]);
});

test("the curves are thinned, but the AUC is that of every pair of rows", async () => {
  const random = randomFrom(1);
  const rows = Array.from({ length: 3000 }, (_, row): [number, number] => {
    const label = +(row % 5 === 0);
    return [label, Math.round((random() + 0.3 * label) * 1000) / 100];
  });
  const [others = [], own = []] = [0, 1].map((wanted) => rows.filter(([label]) => label === wanted));
  let wins = 0;
  for (const [, high] of own) for (const [, low] of others) wins += (Math.sign(high - low) + 1) / 2;

  const assessment = await measure(rows, "margin");
  expect(assessment?.metrics.auc).toBeCloseTo(wins / own.length / others.length, 12);
  expect(assessment?.metrics.log_loss).toBeUndefined();
  expect(assessment?.ranking?.rocCurve.length).toBeGreaterThan(150);
  expect(assessment?.ranking?.rocCurve.length).toBeLessThan(205);
});

test("rows of one class have no AUC, and rows of none no metrics", async () => {
  expect(
    (
      await measure([
        [1, 0.2],
        [1, 0.9],
      ])
    )?.metrics,
  ).not.toHaveProperty("auc");
  expect(await measure([[null, 0.2]])).toBeNull();
});

describe("the baseline", () => {
  const features = (counts: number[]) =>
    ({
      label: "y",
      classes: ["a", "b", "c"].slice(0, counts.length),
      training_counts: counts,
      evaluation_counts: counts,
    }) as Features;
  const codes = (...args: Parameters<typeof baselineWarnings>) =>
    baselineWarnings(...args).map(({ code }) => code);

  test("always answers the commonest training class", () => {
    expect(baselineOf({ ...features([30, 10]), evaluation_counts: [4, 6] })).toEqual({
      class: "a",
      metrics: {
        accuracy: 0.4,
        f1: expect.closeTo(0.4 * (0.8 / 1.4), 12),
        precision: 0,
        recall: 0,
        auc: 0.5,
        pr_auc: 0.6,
        log_loss: expect.closeTo(-0.4 * Math.log(0.75) - 0.6 * Math.log(0.25), 12),
      },
    });
    expect(baselineOf({ ...features([30, 10]), evaluation_counts: null })).toBeNull();
  });

  test("is not beaten by a score that luck explains", () => {
    expect(codes(features([50, 50]), "auc", { auc: 0.58 })).toEqual(["no_better_than_baseline"]);
    expect(codes(features([5000, 5000]), "auc", { auc: 0.58 })).toEqual([]);
    expect(codes(features([90, 90, 90]), "f1", { f1: 0.35, auc: 0.52 })).toEqual(["no_better_than_baseline"]);
    expect(codes(features([10, 10, 10]), "f1", { f1: 0.93, auc: 0.99 })).toEqual([]);
  });

  test("is compared by the build's own metric, in its direction", () => {
    expect(codes(features([900, 100]), "accuracy", { accuracy: 0.9, auc: 0.8 })).toHaveLength(1);
    expect(codes(features([900, 100]), "log_loss", { log_loss: 0.2, auc: 0.8 })).toEqual([]);
    expect(codes(features([900, 100]), "log_loss", { log_loss: 0.5, auc: 0.8 })).toHaveLength(1);
  });
});
