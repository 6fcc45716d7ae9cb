import type { MetricName, Metrics } from "@modelbuilder/contracts";
import { expect, test } from "vitest";
import { measure } from "../src/metrics/measure.ts";
import { isTiedWith, uncertaintyOf } from "../src/metrics/uncertainty.ts";
import { heldScores } from "../src/scores.ts";
import { targetOf } from "../src/targets/index.ts";
import { binary, featuresFor, inMemory, logistic, meanOf, normal, type Scored } from "./scored.ts";
import { randomFrom } from "./support.ts";

const RUNS = 400;
type Random = () => number;

async function assess(rows: Scored[], metrics: MetricName[], splitting = {}) {
  const features = featuresFor(rows[0]?.scores?.length ?? 0);
  const source = heldScores(inMemory(rows));
  const measured = await measure(source, targetOf(features).gauge);
  const results = [];
  for (const metric of metrics) {
    const uncertainty = await uncertaintyOf(metric, measured, source, {
      ...features.splitting,
      ...splitting,
    });
    results.push({ metrics: measured.metrics, ...uncertainty });
  }
  return results;
}

/** How often each metric's interval on `count` rows holds its value on very many. */
async function coverage(
  draw: (random: Random, count: number) => Scored[],
  count: number,
  metrics: MetricName[],
  splitting = {},
) {
  const random = randomFrom(count);
  const many = draw(random, 120_000).map((row) => ({ ...row, fold: 0 }));
  const truth = (await assess(many, metrics.slice(0, 1)))[0]?.metrics as Metrics;
  const covered = metrics.map((): number[] => []);
  for (let run = 0; run < RUNS; run++) {
    for (const [at, { metric_interval }] of (
      await assess(draw(random, count), metrics, splitting)
    ).entries()) {
      const [[low = 0, high = 0], value] = [
        metric_interval ?? [],
        truth[metrics[at] as MetricName] as number,
      ];
      covered[at]?.push(+(low <= value && value <= high));
    }
  }
  return Object.fromEntries(metrics.map((metric, at) => [metric, meanOf(covered[at] as number[])]));
}

function expectAbout95(rates: Record<string, number>, most = 0.985) {
  for (const [metric, rate] of Object.entries(rates)) {
    expect(rate, metric).toBeGreaterThanOrEqual(0.915);
    expect(rate, metric).toBeLessThanOrEqual(most);
  }
}

const twoClasses = (distance: number, share: number) => (random: Random, count: number) =>
  Array.from({ length: count }, () => {
    const label = +(random() < share);
    const logOdds = distance * (normal(random) + distance * (label - 0.5)) + Math.log(share / (1 - share));
    return binary(label, logistic(logOdds));
  });

const OF_TWO: MetricName[] = [
  "auc",
  "pr_auc",
  "accuracy",
  "f1",
  "f1_positive",
  "precision",
  "recall",
  "balanced_accuracy",
  "log_loss",
];

test("the interval of each metric of two classes covers about 95%", async () => {
  expectAbout95(await coverage(twoClasses(1.5, 0.3), 300, OF_TWO));
});

test("it does in five weighted folds", async () => {
  const draw = (random: Random, count: number) =>
    twoClasses(1.5, 0.3)(random, count).map((row, at) => ({
      ...row,
      weight: 0.2 + 2 * random(),
      fold: Math.floor((5 * at) / count),
    }));
  expectAbout95(await coverage(draw, 500, ["auc", "accuracy", "log_loss"]));
});

test("on 67 rows that are all but perfectly scored, it errs on the wide side", async () => {
  expectAbout95(await coverage(twoClasses(3.3, 0.35), 67, ["auc", "accuracy"]), 1);
});

test("it does for three classes", async () => {
  const draw = (random: Random, count: number) =>
    Array.from({ length: count }, () => {
      const label = Math.floor(3 * random() ** 1.5);
      const odds = [0, 1, 2].map((index) => Math.exp(normal(random) + 1.3 * +(index === label)));
      return { label, scores: odds.map((share) => share / (3 * meanOf(odds))) };
    });
  expectAbout95(await coverage(draw, 200, ["f1", "auc", "balanced_accuracy", "log_loss"]));
});

test("it does for a number", async () => {
  const draw = (random: Random, count: number) =>
    Array.from({ length: count }, () => {
      const prediction = 3 * random();
      return { prediction, label: prediction + (0.5 + prediction / 3) * normal(random) };
    });
  expectAbout95(await coverage(draw, 200, ["rmse", "mae", "r2"]));
});

test("it does by group, where taking the rows as independent would not", async () => {
  const draw = (random: Random, count: number) =>
    Array.from({ length: count / 8 }, (_, lot) => {
      const [label, own] = [+(random() < 0.5), normal(random)];
      return Array.from({ length: 8 }, () => ({
        ...binary(label, logistic(own + label - 0.5 + 0.3 * normal(random))),
        lot,
      }));
    }).flat();
  expectAbout95(await coverage(draw, 320, ["auc", "accuracy"], { grouped: true }));
  const apart = (random: Random, count: number) => draw(random, count).map(({ lot, ...row }) => row);
  expect((await coverage(apart, 320, ["auc"])).auc).toBeLessThan(0.7);
});

test("it does over time, where errors come in runs", async () => {
  const draw = (random: Random, count: number) => {
    let error = normal(random);
    return Array.from({ length: count }, (_, time) => {
      error = 0.8 * error + 0.6 * normal(random);
      return { time, prediction: 0, label: error };
    });
  };
  expectAbout95(await coverage(draw, 600, ["mae"], { timed: true }));
});

test("equal candidates are tied about 95% of the time, and a small steady gap is seen within wide intervals", async () => {
  const random = randomFrom(5);
  const compare = async (noises: number[]) => {
    const signals = Array.from({ length: 300 }, (_, row) => (row % 2) + normal(random));
    const scored = [];
    for (const noise of noises) {
      const rows = signals.map((signal, row) => binary(row % 2, logistic(signal + noise * normal(random))));
      scored.push(...(await assess(rows, ["auc"])));
    }
    const [best, other] = scored.sort((a, b) => (b.metrics.auc as number) - (a.metrics.auc as number)) as [
      (typeof scored)[0],
      (typeof scored)[0],
    ];
    const overlap = (other.metric_interval?.[1] as number) > (best.metric_interval?.[0] as number);
    return { tied: +(isTiedWith("auc", best, other) as boolean), overlap: +overlap };
  };
  const [equal, unequal] = [[], []] as Awaited<ReturnType<typeof compare>>[][];
  for (let run = 0; run < RUNS; run++) equal?.push(await compare([0.5, 0.5]));
  for (let run = 0; run < 100; run++) unequal?.push(await compare([0, 0.9]));
  expectAbout95({ tied: meanOf(equal?.map(({ tied }) => tied) ?? []) });
  expect(meanOf(unequal?.map(({ tied }) => tied) ?? [])).toBeLessThan(0.4);
  expect(meanOf(unequal?.map(({ overlap }) => overlap) ?? [])).toBeGreaterThan(0.9);
});
