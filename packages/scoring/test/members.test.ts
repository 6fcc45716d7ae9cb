import { NO_DECISION } from "@modelbuilder/contracts";
import { expect, test } from "vitest";
import { assembledRecipe, loadScorer, parseExport, toExport } from "../src/index.ts";

/** Gives the second class the odds `base ** x`. */
const odds = (base: number) => ({
  id: "lr",
  features: ["x"],
  classes: [0, 1],
  thresholds: null,
  models: [{ coefficients: [[Math.log(base)]], intercepts: [0], threshold: 0.5 }],
});
const recipeOf = (name: string) => assembledRecipe([{ name, column: name }]);

const ENSEMBLE = {
  format: 2,
  classes: ["no", "yes"],
  recipes: [recipeOf("x"), recipeOf("z")],
  members: [
    { id: "bagged", weight: 3, recipe: 0, models: [odds(1), odds(4)] },
    { id: "single", weight: 1, recipe: 1, models: [odds(3)] },
  ],
  decision: { ...NO_DECISION, positive: 1 },
};
const ROW = { x: 1, z: -1 };
const MEAN = 0.75 * ((0.5 + 0.8) / 2) + 0.25 * 0.25;
const chances = (second: number) => [expect.closeTo(1 - second, 12), expect.closeTo(second, 12)];

test("members are averaged by weight, each on the features of its own recipe", () => {
  const scorer = loadScorer(ENSEMBLE);
  expect(scorer.inputs).toEqual(["x", "z"]);
  expect(scorer.predict([ROW])).toEqual([{ prediction: "yes", probability: chances(MEAN) }]);
});

test("the mean is calibrated, and then held against the threshold", () => {
  const calibration = { slope: 2, intercepts: [0, Math.log(3)] };
  const calibratedOdds = 3 * (MEAN / (1 - MEAN)) ** 2;
  const scorer = loadScorer({ ...ENSEMBLE, decision: { ...ENSEMBLE.decision, calibration, threshold: 0.9 } });
  const probability = chances(calibratedOdds / (1 + calibratedOdds));
  expect(scorer.predict([ROW])).toEqual([{ prediction: "no", probability }]);
  expect(scorer.predict([ROW], { threshold: 0.8 })).toEqual([{ prediction: "yes", probability }]);
  expect(() => scorer.predict([ROW], { threshold: 80 })).toThrow("from 0 to 1");
});

test("an export has format 1 wherever that can say it", () => {
  const first = {
    format: 1,
    classes: ["no", "yes"],
    positive: 0,
    recipe: recipeOf("x"),
    classifier: odds(4),
  };
  const model = parseExport(first);
  expect(toExport(model)).toEqual(first);
  expect(loadScorer(first).predict([ROW], { threshold: 0.1 })[0]?.prediction).toBe("no");
  expect(toExport({ ...model, decision: { ...model.decision, threshold: 0.3 } })).toMatchObject({
    format: 2,
  });
  expect(toExport(parseExport(ENSEMBLE))).toEqual(ENSEMBLE);
});

test.each([
  [{ recipes: [recipeOf("x")] }, "has no recipe"],
  [{ classes: [] }, "something other than the model"],
  [
    { decision: { ...NO_DECISION, calibration: { slope: 1, intercepts: [0] } } },
    "an intercept for each class",
  ],
])("an export whose parts do not fit is refused: %#", (changes, message) => {
  expect(() => loadScorer({ ...ENSEMBLE, ...changes })).toThrow(message);
});
