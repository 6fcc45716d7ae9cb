import { expect, test } from "vitest";
import { askPython, featuresOf, MIXED_SLOTS, mixedExamples } from "./support.ts";

test.each([
  { classCount: 2, params: { early_stopping_rounds: 3 }, balance: true },
  { classCount: 3, params: { missing: 0 }, balance: false },
])(
  "xgboost.spark learns $classCount classes as well as a fit in process",
  async ({ classCount, params, balance }) => {
    const classes = [0, 1, 2].slice(0, classCount);
    const [training, testing] = [mixedExamples(1200, classCount, 1), mixedExamples(600, classCount, 2)];
    const features = await featuresOf({ classes, slots: MIXED_SLOTS, training, testing, filesPerPart: 3 });
    const layout = features.layouts.given;
    const [here, onSpark] = await askPython(
      `
import pathlib, numpy
from modelbuilder_engine.context import Context
from modelbuilder_engine.training.learner import Split
from modelbuilder_engine.training.learners.xgboost import XgBoost
split = Split.of(given["split"], given["classCount"], given["balance"])
answer = []
for memory in (2**30, 0):
    jobs = len(sc.statusTracker().getJobIdsForGroup(sc.getLocalProperty("spark.jobGroup.id")))
    model = XgBoost(given, Context(pathlib.Path(), 1, False, memory)).fit(split, None)
    answer.append({
        "accuracy": numpy.mean(model.score(given["testing"]).predictions == given["labels"]),
        "jobs": len(sc.statusTracker().getJobIdsForGroup(sc.getLocalProperty("spark.jobGroup.id"))) - jobs,
    })`,
      {
        params: { n_estimators: 20, max_depth: 3, random_state: 1, ...params },
        split: layout?.final,
        classCount,
        balance,
        testing: [layout?.testing],
        labels: testing.map(({ label }) => label),
      },
    );
    expect(here.jobs).toBe(0);
    expect(onSpark.jobs).toBeGreaterThan(0);
    expect(here.accuracy).toBeGreaterThan(0.7);
    expect(Math.abs(onSpark.accuracy - here.accuracy)).toBeLessThan(0.03);
  },
);
