import { describe, expect, test } from "vitest";
import {
  BUILT_IN,
  expectSamePredictions,
  featuresOf,
  MIXED_SLOTS,
  mixedExamples,
  predictOnline,
  predictSaved,
  quick,
  type Table,
  trainOn,
} from "./support.ts";

describe.each([
  { classes: [false, true], filesPerPart: 2 },
  { classes: ["a", "b", "c"], filesPerPart: 1 },
])("on the classes $classes", ({ classes, filesPerPart }) => {
  const examples = (count: number, seed: number) => mixedExamples(count, classes.length, seed);
  const table: Table = {
    classes,
    filesPerPart,
    slots: MIXED_SLOTS,
    training: examples(600, 1),
    evaluation: examples(90, 2),
    testing: examples(200, 3),
  };
  let features: ReturnType<typeof featuresOf> | undefined;

  test.each(BUILT_IN)("%s learns, explains itself, and predicts the same online", async (id) => {
    features ??= featuresOf(table);
    const trained = await trainOn(await features, quick(id));

    expect(trained.metrics?.auc).toBeGreaterThan(0.6);
    expect(trained.metrics?.log_loss === undefined).toBe(id === "svc");
    const hits = trained.predictions.filter(
      ({ prediction }, row) => prediction === classes[table.testing?.[row]?.label as number],
    );
    expect(trained.test_metrics?.accuracy).toBe(hits.length / 200);
    for (const { probability } of trained.predictions) {
      if (id === "svc") expect(probability).toBeNull();
      else expect(probability?.reduce((sum, share) => sum + share)).toBeCloseTo(1, 9);
    }

    const { importances, confusion_matrix, roc_curve } = trained.explanation;
    expect(importances.map(({ feature }) => feature).sort()).toEqual(["colour", "noise", "signal", "size"]);
    expect(importances[0]?.feature).toBe("signal");
    expect(importances.reduce((sum, { importance }) => sum + importance, 0)).toBeCloseTo(1, 9);
    expect(confusion_matrix?.flat().reduce((sum, count) => sum + count)).toBe(90);
    expect(roc_curve?.at(-1)).toEqual(classes.length === 2 ? { fpr: 1, tpr: 1 } : undefined);

    expectSamePredictions(await predictOnline(trained, table), trained.predictions);
    if (["gb", "xgb"].includes(id)) {
      expectSamePredictions(await predictSaved(await features, trained), trained.predictions, 1e-12);
    }
  });
});
