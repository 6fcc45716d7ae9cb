import type { MetricName } from "@modelbuilder/contracts";
import { expect, test } from "vitest";
import { measure } from "../src/metrics/measure.ts";
import { heldScores, openScores, type ScoreSource } from "../src/scores.ts";
import { targetOf } from "../src/targets/index.ts";
import { assessRows, binary, featuresFor, inMemory, type Scored, signal, writeScores } from "./scored.ts";
import { randomFrom } from "./support.ts";

const close = (values: object, digits = 10) =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name, expect.closeTo(value, digits)]));

function randomRows(count: number, classCount: number, seed: number): Scored[] {
  const random = randomFrom(seed);
  return Array.from({ length: count }, (_, row) => {
    const weight = 0.2 + random();
    if (classCount === 0) return { label: row + 9 * random(), prediction: row, weight };
    const label = row % classCount;
    const odds = Array.from(
      { length: classCount },
      (_, index) => Math.ceil(8 * random()) + 2 * +(index === label),
    );
    const whole = odds.reduce((total, share) => total + share);
    return { label, scores: odds.map((share) => share / whole), weight };
  });
}

test("four rows get the figures that can be counted by hand, and one without a label is left out", async () => {
  const rows = [binary(0, 0.1), binary(0, 0.4), binary(1, 0.35), binary(1, 0.8), binary(null, 0.9)];
  const { metrics, explanation } = await assessRows(rows);
  expect(explanation.confusion_matrix).toEqual([
    [2, 0],
    [1, 1],
  ]);
  expect(metrics).toEqual(
    close({
      accuracy: 0.75,
      f1: (4 / 5 + 2 / 3) / 2,
      precision: 1,
      recall: 0.5,
      f1_positive: 2 / 3,
      balanced_accuracy: 0.75,
      auc: 0.75,
      pr_auc: (1 + 2 / 3) / 2,
      log_loss: -Math.log(0.9 * 0.6 * 0.35 * 0.8) / 4,
    }),
  );
  expect(explanation.roc_curve?.map(({ fpr, tpr }) => [fpr, tpr])).toEqual([
    [0, 0],
    [0, 0.5],
    [0.5, 0.5],
    [0.5, 1],
    [1, 1],
  ]);
  expect(explanation.thresholds?.find(({ threshold }) => threshold === 0.35)).toEqual({
    threshold: 0.35,
    precision: 2 / 3,
    recall: 1,
    true_positives: 2,
    false_positives: 1,
    false_negatives: 0,
    true_negatives: 1,
  });
  expect(explanation.calibration).toContainEqual({ probability: 0.8, rate: 1, rows: 1 });

  const flipped = await assessRows(rows, { features: { positive: 0 } });
  expect(flipped.metrics).toMatchObject(close({ precision: 2 / 3, recall: 1, f1_positive: 0.8, auc: 0.75 }));
  expect(flipped.explanation.positive_class).toBe("a");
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

  const { metrics, explanation } = await assessRows(
    rows.map((row) => binary(...row)),
    { kind: "margin" },
  );
  expect(metrics?.auc).toBeCloseTo(wins / own.length / others.length, 12);
  expect(metrics?.log_loss).toBeUndefined();
  expect(explanation.thresholds).toBeNull();
  expect(explanation.roc_curve?.length).toBeGreaterThan(150);
  expect(explanation.roc_curve?.length).toBeLessThan(205);
});

test("rows of one class have no AUC, and rows of none no metrics", async () => {
  expect((await assessRows([binary(1, 0.2), binary(1, 0.9)])).metrics).not.toHaveProperty("auc");
  expect((await assessRows([binary(null, 0.2)])).metrics).toBeNull();
});

test("a metric is the mean over folds, unless a fold lacks a class that it needs", async () => {
  const inFold = (fold: number, rows: Scored[]) => rows.map((row) => ({ ...row, fold }));
  const first = inFold(0, [binary(0, 0.1), binary(1, 0.8)]);
  const whole = await assessRows([...first, ...inFold(1, [binary(0, 0.4), binary(1, 0.3)])]);
  expect(whole.metrics).toMatchObject({ auc: 0.5, recall: 0.5 });
  expect(whole.metrics_std).toMatchObject({ auc: 0.5, recall: 0.5 });

  const lacking = await assessRows([
    ...first,
    ...inFold(1, [binary(0, 0.9), binary(0, 0.2), binary(0, 0.2)]),
  ]);
  expect(lacking.metrics).toMatchObject(
    close({ auc: 0.75, recall: 1, precision: 0.5, accuracy: (1 + 2 / 3) / 2 }),
  );
  expect(Object.keys(lacking.metrics_std ?? {})).toEqual(["accuracy", "f1", "log_loss"]);
  expect(lacking.metric_interval).toHaveLength(2);
});

test.each([0, 2, 3])(
  "with %i classes, a row's slope is what a little more of its weight changes",
  async (classCount) => {
    const { gauge } = targetOf(featuresFor(classCount));
    const rows = randomRows(40, classCount, 3);
    const measured = await measure(heldScores(inMemory(rows)), gauge);
    for (const [row, { weight = 1 }] of rows.entries()) {
      const heavier = rows.with(row, { ...(rows[row] as Scored), weight: weight + 1e-6 });
      const { metrics } = await measure(heldScores(inMemory(heavier)), gauge);
      for (const [name, value] of Object.entries(measured.metrics) as [MetricName, number][]) {
        const slopes = measured.gaugesOf(name).ofFold(0).slopes(name)(inMemory(rows));
        expect(slopes[row], name).toBeCloseTo(((metrics[name] as number) - value) / 1e-6, 5);
      }
    }
  },
);

test("a file that is too long to hold gets the same metrics, a block at a time", async () => {
  const rows = randomRows(60_000, 3, 4).map((row, index) => ({ ...row, fold: Math.floor(index / 20_000) }));
  const file = { path: await writeScores(rows), kind: "probability" as const, classCount: 3 };
  const held = (await openScores(file, signal)) as ScoreSource;
  const streamed = (await openScores(file, signal, 9 * 6000)) as ScoreSource;
  expect([held.stride, streamed.stride]).toEqual([1, 10]);
  expect(streamed.sample.label.length / 6000).toBeCloseTo(1, 1);
  const { gauge } = targetOf(featuresFor(3));
  expect((await measure(streamed, gauge)).metrics).toEqual(close((await measure(held, gauge)).metrics));
});
