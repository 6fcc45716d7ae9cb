import { describe, expect, test } from "vitest";
import {
  buildRequestSchema,
  builtInClassifier,
  type Classifier,
  type ClassifierItem,
  classifierInfoSchema,
  describeClassifiers,
  type Mode,
  type Params,
  planCandidates,
  relativeCost,
  settleParams,
} from "../src/index.ts";

describe("planning candidates", () => {
  test("expands grids over their params, and numbers only a classifier that repeats", () => {
    const grid = { maxDepth: [2, 4], impurity: ["gini", "entropy"] };
    expect(planCandidates(["lr", { classifier: "rf", params: { numTrees: 5 }, grid }, "rf"])).toEqual([
      { id: "lr", classifier: "lr", item: 0, params: {} },
      { id: "rf-1", classifier: "rf", item: 1, params: { numTrees: 5, maxDepth: 2, impurity: "gini" } },
      { id: "rf-2", classifier: "rf", item: 1, params: { numTrees: 5, maxDepth: 2, impurity: "entropy" } },
      { id: "rf-3", classifier: "rf", item: 1, params: { numTrees: 5, maxDepth: 4, impurity: "gini" } },
      { id: "rf-4", classifier: "rf", item: 1, params: { numTrees: 5, maxDepth: 4, impurity: "entropy" } },
      { id: "rf-5", classifier: "rf", item: 2, params: {} },
    ]);
  });

  const upTo = (count: number) => Array.from({ length: count }, (_, index) => index + 2);
  const huge = { maxBins: upTo(1000), numTrees: upTo(1000), seed: upTo(1000), maxMemoryInMB: upTo(1000) };

  test.each<[ClassifierItem[], string]>([
    [[], "Name one or more of lr, dt"],
    [["rff"], 'Did you mean "rf"?'],
    [["constructor"], 'There is no classifier "constructor"'],
    [[{ classifier: "dt", params: { max_depth: 3 } }], 'Did you mean "maxDepth"?'],
    [[{ classifier: "dt", params: { toString: 3 } as Params }], 'dt has no parameter "toString"'],
    [[{ classifier: "dt", params: { maxDepth: 2.5 } }], "a whole number, at least 0 and at most 30"],
    [[{ classifier: "dt", params: { maxDepth: "3" } }], 'cannot be "3"'],
    [[{ classifier: "xgb", grid: { subsample: [1, 0] } }], "subsample of xgb cannot be 0"],
    [[{ classifier: "nb", params: { modelType: "normal" } }], "one of multinomial, complement"],
    [[{ classifier: "lr", params: { tol: 1 }, grid: { tol: [2] } }], "both params and grid"],
    [[{ classifier: "lr", code: "estimator = 1" }], "takes no code"],
    [[{ classifier: "custom" }], "needs `code`"],
    [[{ classifier: "custom", code: "x", params: { a: 1 } }], "takes no params"],
    [["lr", { classifier: "rf", grid: { numTrees: upTo(500) } }], "501 candidates"],
    [[{ classifier: "rf", grid: huge }], "1000000000000 candidates"],
  ])("refusal %#", (list, message) => {
    expect(() => planCandidates(list)).toThrow(message);
  });

  test("a deeper forest is expected to take longer", () => {
    const [shallow = 0, deep = 0] = planCandidates([{ classifier: "rf", grid: { maxDepth: [2, 20] } }]).map(
      relativeCost,
    );
    expect(deep).toBeGreaterThan(shallow);
  });
});

test.each(describeClassifiers())(
  "$id is described, with an example and defaults that pass the checks",
  (info) => {
    classifierInfoSchema.parse(info);
    expect(planCandidates(buildRequestSchema.parse(info.example).classificators_list)).toHaveLength(1);
    for (const rows of info.id === "custom" ? [] : [2, 150, 10_000_000]) {
      const shape = { rows, width: 1000, mostCategories: 100, hasNegative: true };
      const { effective } = settleParams(
        builtInClassifier(info.id) as Classifier,
        {},
        { mode: "automatic", seed: 1, shape },
      );
      expect(() => planCandidates([{ classifier: info.id, params: effective }])).not.toThrow();
    }
  },
);

describe("settling parameters", () => {
  const shape = { rows: 10_000, width: 10, mostCategories: 0, hasNegative: false };
  const dt = builtInClassifier("dt") as Classifier;

  test("a script's build sets the seed alone", () => {
    const { set, effective } = settleParams(dt, {}, { mode: "code", seed: 9, shape });
    expect(set).toEqual({ seed: 9 });
    expect(effective).toMatchObject({ maxDepth: 5, seed: 9 });
  });

  test("the user's values stand over the tuned ones and the build's seed", () => {
    const { set } = settleParams(dt, { maxBins: 8, seed: 1 }, { mode: "steps", seed: 9, shape });
    expect(set).toMatchObject({ maxDepth: 8, maxBins: 8, seed: 1 });
  });

  test("a user's value that must give way is reported", () => {
    const build = { mode: "code" as const, seed: 9, shape: { ...shape, mostCategories: 90 } };
    expect(settleParams(dt, {}, build)).toMatchObject({ set: { maxBins: 90 }, warnings: [] });
    expect(settleParams(dt, { maxBins: 8 }, build).warnings[0]?.message).toContain("from 8 to 90");
  });

  test.each([
    [{}, 399_999, [12, 0.3]],
    [{ maxDepth: 3 }, 400_000, [8, 0.5]],
    [{ maxIter: 100 }, 400_000, [100, 0.3]],
    [{ stepSize: 0.1 }, 400_000, [12, 0.1]],
  ])("boosting with %j on %i rows takes the steps %j", (params, rows, expected) => {
    const build = { mode: "automatic" as const, seed: 9, shape: { ...shape, rows } };
    const { set } = settleParams(builtInClassifier("gb") as Classifier, params, build);
    expect([set.maxIter, set.stepSize]).toEqual(expected);
  });

  test("a forest on many rows is grown in shares, but never in more than it has trees or rows for", () => {
    const settle = (params: Params, rows: number, mode: Mode = "automatic") =>
      settleParams(builtInClassifier("rf") as Classifier, params, {
        mode,
        seed: 9,
        shape: { ...shape, rows },
      });
    expect(settle({}, 399_999).effective.rowShares).toBe(1);
    expect(settle({}, 1e6).effective.rowShares).toBe(5);
    expect(settle({ maxDepth: 11 }, 1e6).effective.rowShares).toBe(1);
    expect(settle({}, 1e6, "code").effective.rowShares).toBe(1);
    expect(settle({ numTrees: 3 }, 1e6)).toMatchObject({ set: { rowShares: 3 }, warnings: [] });
    expect(settle({ rowShares: 9 }, 250).warnings[0]?.message).toContain("from 9 to 2");
  });
});
