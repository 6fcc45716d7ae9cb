import { describe, expect, test } from "vitest";
import { assembledRecipe, loadScorer } from "../src/index.ts";

const FEATURES = ["x", "y"];

function exportOf(id: string, models: object[], classifier: object = {}) {
  return {
    format: 1,
    classes: ["a", "b", "c"],
    recipe: assembledRecipe(FEATURES.map((name) => ({ name, column: name }))),
    classifier: { id, features: FEATURES, classes: [0, 2], thresholds: null, models, ...classifier },
  };
}

const plane = (x: number, y: number) => ({ coefficients: [[x, y]], intercepts: [0], threshold: 0.5 });

/** Asks whether x is at most 1, and if not whether y is the category 0 or 2. */
const TREE = {
  feature: [0, -1, 1, -1, -1],
  threshold: [1, 0, 0, 0, 0],
  left: [1, -1, 3, -1, -1],
  right: [2, -1, 4, -1, -1],
  otherwise_left: [0, 0, 1, 0, 0],
  categories: [{ node: 2, count: 3, left: [0, 2] }],
  leaves: [1, 0, 0.25, 0.75, 0.5, 0.5],
};

test("a class that the model never saw keeps its place among the probabilities", () => {
  const [row] = loadScorer(exportOf("lr", [plane(Math.log(3), 5)])).predict([{ x: 1, y: 0 }]);
  expect(row).toEqual({
    prediction: "c",
    probability: [expect.closeTo(0.25, 12), 0, expect.closeTo(0.75, 12)],
  });
});

test("a tree sends its threshold left, and gives a tie to the first class", () => {
  const rows = [
    { x: 1, y: 1 },
    { x: 2, y: 2 },
    { x: 2, y: 1 },
    { x: 2, y: 9 },
  ];
  expect(loadScorer(exportOf("dt", [{ trees: [TREE] }])).predict(rows)).toEqual([
    { prediction: "a", probability: [1, 0, 0] },
    { prediction: "c", probability: [0.25, 0, 0.75] },
    { prediction: "a", probability: [0.5, 0, 0.5] },
    { prediction: "c", probability: [0.25, 0, 0.75] },
  ]);
});

test("one against the rest takes the widest margin", () => {
  const scorer = loadScorer(
    exportOf("svc", [plane(1, 0), plane(0, 1), plane(-1, -1)], { classes: [0, 1, 2] }),
  );
  expect(
    scorer.predict([
      { x: 1, y: 2 },
      { x: -1, y: 0 },
    ]),
  ).toEqual([
    { prediction: "b", probability: null },
    { prediction: "c", probability: null },
  ]);
});

test("bernoulli naive Bayes counts what is absent too", () => {
  const theta = [
    [0.8, 0.5],
    [0.2, 0.25],
  ].map((row) => row.map(Math.log));
  const model = { model_type: "bernoulli", log_priors: [0.5, 0.5].map(Math.log), theta, sigma: [] };
  const scorer = loadScorer(exportOf("nb", [model]));
  expect(scorer.predict([{ x: 1, y: 0 }])[0]?.probability?.[0]).toBeCloseTo(
    (0.8 * 0.5) / (0.8 * 0.5 + 0.2 * 0.75),
    12,
  );
  expect(() => scorer.predict([{ x: 1, y: 2 }])).toThrow('"y" is 2');
});

test("a wrong type names the row and the column", () => {
  const scorer = loadScorer(exportOf("lr", [plane(1, 1)]));
  expect(() =>
    scorer.predict([
      { x: 1, y: 1 },
      { x: 1, y: "high" },
    ]),
  ).toThrow(/^Row 2 \(rows\[1\]\).*"y"/);
});

describe("what is no export is refused", () => {
  test.each([
    ["a later format", { ...exportOf("lr", [plane(1, 1)]), format: 3 }, "formats 1 and 2 only"],
    ["an unknown classifier", exportOf("knn", [{}]), 'cannot score "knn"'],
    ["a tree with a loop", exportOf("dt", [{ trees: [{ ...TREE, right: [2, -1, 0, -1, -1] }] }]), "after it"],
    ["nothing", null, "not a model's JSON export"],
  ])("%s", (_, json, message) => {
    expect(() => loadScorer(json)).toThrow(message);
  });
});
