import {
  type BuildRequestInput,
  buildRequestSchema,
  checkDecision,
  checkDecisionFields,
} from "@modelbuilder/contracts";
import { boundsOf, calibrated, chosenClass } from "@modelbuilder/scoring";
import { describe, expect, test } from "vitest";
import { crossFit } from "../src/decisions/cross-fit.ts";
import { fitInterval } from "../src/decisions/interval.ts";
import {
  assessRows,
  binary,
  featuresFor,
  inMemory,
  logistic,
  meanOf,
  normal,
  type Scored,
} from "./scored.ts";
import { randomFrom } from "./support.ts";

/** Labels that come at the rate `logistic(logOdds)`, and what a learner says of those log odds. */
function drawn(count: number, seed: number, says = logistic, centre = -1) {
  const random = randomFrom(seed);
  return Array.from({ length: count }, () => {
    const logOdds = centre + 1.5 * normal(random);
    return binary(+(random() < logistic(logOdds)), says(logOdds));
  });
}

describe("a threshold", () => {
  const rows = [
    binary(0, 0.1),
    binary(1, 0.2),
    binary(0, 0.3),
    binary(0, 0.4),
    binary(1, 0.6),
    binary(0, 0.7),
    binary(1, 0.8),
    binary(1, 0.9),
  ];

  test("that is a number holds from that probability up, for the positive class", async () => {
    const last = await assessRows(rows, { testing: rows, request: { threshold: 0.4 } });
    expect(last.predictions.map(({ prediction }) => prediction).join("")).toBe("aaabbbbb");
    expect(last).toMatchObject({
      threshold: 0.4,
      metrics: { precision: 0.6 },
      test_metrics: { precision: 0.6 },
    });
    const first = await assessRows(rows, {
      testing: rows,
      request: { threshold: 0.75 },
      features: { positive: 0 },
    });
    expect(first.predictions.map(({ prediction }) => prediction).join("")).toBe("aabbbbbb");
  });

  test.each<[BuildRequestInput["threshold"], number]>([
    [{ maximize: "f1_positive" }, 0.5],
    [{ min_precision: 0.9 }, 0.75],
    [{ min_precision: 0.55 }, 0.15],
    [{ min_recall: 0.7 }, 0.5],
    [{ min_recall: 1 }, 0.15],
    [{ false_positive_cost: 1, false_negative_cost: 3 }, 0.15],
    [{ false_positive_cost: 3, false_negative_cost: 1 }, 0.75],
  ])("by the rule %j lies at %d", async (threshold, expected) => {
    expect((await assessRows(rows, { request: { threshold } })).threshold).toBeCloseTo(expected, 12);
  });

  test("by costs lies near their share, on sound probabilities", async () => {
    const threshold = { false_positive_cost: 1, false_negative_cost: 4 };
    expect((await assessRows(drawn(20_000, 1), { request: { threshold } })).threshold).toBeCloseTo(0.2, 1);
  });

  test("that cannot reach the precision says so", async () => {
    const { warnings } = await assessRows([...rows, binary(0, 0.95)], {
      request: { threshold: { min_precision: 0.9 } },
    });
    expect(warnings).toMatchObject([
      { code: "threshold_not_met", message: expect.stringContaining("0.667") },
    ]);
  });

  test("is not scored on the rows that chose it", async () => {
    const random = randomFrom(2);
    const [reported, onItsRows] = [[], []] as [number[], number[]];
    for (let run = 0; run < 30; run++) {
      const noise = Array.from({ length: 60 }, () => binary(+(random() < 0.5), random()));
      const result = await assessRows(noise, {
        testing: noise,
        request: { threshold: { maximize: "balanced_accuracy" } },
      });
      reported.push(result.metrics?.balanced_accuracy as number);
      onItsRows.push(result.test_metrics?.balanced_accuracy as number);
    }
    expect(meanOf(onItsRows)).toBeGreaterThan(0.555);
    expect(meanOf(reported)).toBeLessThan(0.525);
  });
});

describe("cross-fitting", () => {
  const rows = (own: (row: number) => Partial<Scored>) =>
    inMemory(Array.from({ length: 100 }, (_, row) => ({ label: row, ...own(row) })));
  const choosers = async (held: ReturnType<typeof rows>, splitting: object) => {
    const choiceFor = await crossFit(held, { ...featuresFor(2).splitting, ...splitting }, ({ label }) =>
      label.length ? [...label] : null,
    );
    return [...held.label.keys()].map((row) => choiceFor(held, row) as number[]);
  };

  test("chooses for a fold on all the others", async () => {
    for (const [row, chosenOn] of (
      await choosers(
        rows((at) => ({ fold: Math.floor(at / 25) })),
        {},
      )
    ).entries()) {
      expect(chosenOn).toHaveLength(75);
      expect(chosenOn).not.toContain(row);
    }
  });

  test.each([{ grouped: true }, { grouped: true, timed: true }])(
    "keeps a group together: %j",
    async (splitting) => {
      const lotOf = (row: number) => Math.floor(row / 7);
      for (const [row, chosenOn] of (
        await choosers(
          rows((time) => ({ time, lot: lotOf(time) })),
          splitting,
        )
      ).entries()) {
        expect(chosenOn.map(lotOf)).not.toContain(lotOf(row));
      }
    },
  );

  test("chooses on earlier times, wherever there are any", async () => {
    for (const [row, chosenOn] of (
      await choosers(
        rows((time) => ({ time })),
        { timed: true },
      )
    ).entries()) {
      if (row < 20) expect(Math.min(...chosenOn)).toBe(20);
      else expect(Math.max(...chosenOn)).toBeLessThan(row);
    }
  });
});

describe("calibration", () => {
  const request = { calibrate: true };

  test("undoes a known distortion, and leaves the AUC as it was", async () => {
    const rows = drawn(30_000, 3, (logOdds) => logistic(2 * logOdds + 3), -3);
    const [raw, { decision, metrics }] = [await assessRows(rows), await assessRows(rows, { request })];
    for (const logOdds of [-4, -2, 0]) {
      const { scores } = binary(0, logistic(2 * logOdds + 3));
      const [, chance] = calibrated(scores as number[], false, decision.calibration as never);
      expect(Math.abs((chance as number) / logistic(logOdds) - 1)).toBeLessThan(0.2);
    }
    expect(metrics?.auc).toBe(raw.metrics?.auc);
  });

  test("tames probabilities of exactly 0 and 1", async () => {
    const says = (logOdds: number) => Math.min(1, Math.max(0, Math.round(5 + 4 * logOdds) / 10));
    const [rows, testing] = [drawn(150, 4, says, 0), drawn(2000, 5, says, 0)];
    expect((await assessRows(rows, { testing })).test_metrics?.log_loss).toBeGreaterThan(1.5);
    const sound = (await assessRows(drawn(2000, 5, logistic, 0))).metrics?.log_loss as number;
    expect((await assessRows(rows, { testing, request })).test_metrics?.log_loss).toBeLessThan(sound + 0.04);
  });

  test("gives margins probabilities, also when only a threshold needs them", async () => {
    const rows = drawn(2000, 6, (logOdds) => logOdds / 3).map(({ label, scores }) => ({
      label,
      scores: [-(scores?.[1] as number), scores?.[1] as number],
    }));
    const { decision, warnings, metrics } = await assessRows(rows, {
      kind: "margin",
      request: { threshold: 0.3 },
    });
    expect(Math.abs((decision.calibration?.slope as number) - 1.5)).toBeLessThan(0.2);
    expect(metrics?.log_loss).toBeLessThan(0.52);
    expect(warnings).toMatchObject([{ code: "parameter_changed" }]);
    await expect(
      assessRows(null, { testing: rows, kind: "margin", request: { threshold: 0.3 } }),
    ).rejects.toMatchObject({ code: "no_held_out_rows" });
  });

  test.each([
    ["probability", 4, request],
    ["margin", 3, request],
    ["probability", 2, { ...request, threshold: { min_recall: 0.8 } }],
  ] as const)(
    "of %s for %i classes is the same in prediction rows as in the scorer",
    async (kind, classCount, asked) => {
      const random = randomFrom(7);
      const rows = Array.from({ length: 200 }, (_, row) => {
        const label = row % classCount;
        const raw = Array.from(
          { length: classCount },
          (_, index) => Math.floor(3 * random()) ** 3 + 4 * +(index === label) + index,
        );
        return {
          label,
          scores: raw.map((value) => (kind === "margin" ? 9 * value - 60 : value / meanOf(raw) / classCount)),
        };
      });
      const testing = [...rows, { label: 0, scores: null, prediction: 1 }];
      const { decision, predictions } = await assessRows(rows, { testing, kind, request: asked });
      const expected = rows.map(({ scores }) => {
        const probability = calibrated(scores, kind === "margin", decision.calibration as never);
        return {
          prediction: "abcd"[chosenClass(0, probability, decision)],
          probability: probability.map((share) => expect.closeTo(share, 12)),
        };
      });
      expect(predictions).toEqual([...expected, { prediction: "b", probability: null }]);
    },
  );
});

describe("the interval of a number", () => {
  const prices = (count: number, random: () => number) =>
    Array.from({ length: count }, () => {
      const prediction = Math.exp(normal(random));
      return { prediction, label: prediction * Math.exp(0.4 * normal(random)) };
    });
  const covered = (rows: ReturnType<typeof prices>, interval: ReturnType<typeof fitInterval>) =>
    meanOf(
      rows.map(({ prediction, label }) => {
        const { lower, upper } = boundsOf(prediction, interval as never);
        return +(lower <= label && label <= upper);
      }),
    );

  test.each([20, 80, 400])("covers 90% on average from %i held-out rows", (count) => {
    const random = randomFrom(count);
    const rates = Array.from({ length: 200 }, () =>
      covered(prices(200, random), fitInterval(inMemory(prices(count, random)), true)),
    );
    expect(Math.abs(meanOf(rates) - 0.9)).toBeLessThan(0.015);
  });

  test("covers the cheap and the dear alike", () => {
    const random = randomFrom(8);
    const interval = fitInterval(inMemory(prices(5000, random)), true);
    const fresh = prices(20_000, random).sort((a, b) => a.prediction - b.prediction);
    for (const fifth of [fresh.slice(0, 4000), fresh.slice(-4000)]) {
      expect(Math.abs(covered(fifth, interval) - 0.9)).toBeLessThan(0.035);
    }
  });

  test("is the same in prediction rows as in the scorer, and stops at 0 if the labels do", async () => {
    const random = randomFrom(9);
    const testing = [-5, 0, 0.001, 1e9, ...prices(50, random).map(({ prediction }) => prediction)].map(
      (prediction) => ({ label: null, prediction }),
    );
    const features = { label_summary: { mean: 1, std: 1, min: 0, max: 9 } };
    const { decision, predictions } = await assessRows(prices(300, random), { testing, features });
    expect(predictions).toEqual(
      testing.map(({ prediction }) => ({ prediction, ...boundsOf(prediction, decision.interval as never) })),
    );
    expect(predictions.slice(0, 3).map(({ lower }) => lower)).toEqual([-5, 0, 0]);
  });

  test("is null without enough held-out rows, and has no width for a perfect model", async () => {
    const exact = Array.from({ length: 100 }, (_, row) => ({ label: row % 2, prediction: row % 2 }));
    const testing = exact.slice(1, 2);
    expect((await assessRows(exact.slice(0, 8), { testing })).predictions).toEqual([
      { prediction: 1, lower: null, upper: null },
    ]);
    expect((await assessRows(exact, { testing })).predictions).toEqual([
      { prediction: 1, lower: 1, upper: 1 },
    ]);
  });
});

test.each<[Partial<BuildRequestInput>, string]>([
  [{ threshold: { maximize: "auc" } }, "No threshold changes auc"],
  [{ threshold: { false_positive_cost: 0, false_negative_cost: 0 } }, "Both costs"],
  [{ calibrate: true, evaluation_fraction: 0 }, "evaluation_fraction is 0"],
  [{ threshold: { min_recall: 0.5 } }, "this build has none"],
  [{ metric: "f1_positive" }, '"y" has 3'],
])("%j is refused", (fields, message) => {
  const request = buildRequestSchema.parse({ training_filename: "table", ...fields });
  expect(() => {
    checkDecisionFields(request);
    checkDecision(request, featuresFor(3));
  }).toThrow(message);
});
