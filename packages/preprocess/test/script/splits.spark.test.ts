import { expect, test } from "vitest";
import { readFeatures } from "../support.ts";
import { build, tableOf } from "./support.ts";

const visits = Array.from({ length: 120 }, (_, id) => ({
  id,
  person: `p${id % 24}`,
  day: `2024-01-${10 + Math.floor(id / 6)}`,
  n: 1 + (id % 3),
  label: ((id * 37) % 101) / 4,
}));

const script = (frames: string, inputs = '["id"]') => `
from pyspark.ml.feature import VectorAssembler
rows = VectorAssembler(inputCols=${inputs}, outputCol="features").transform(training_df)
features_training, features_evaluation = ${frames}`;

const regression = { task: "regression" as const, classificators_list: [] };

test("a script's folds go by the groups, times and weights in its frame, whatever its partitions", async () => {
  const fields = { ...regression, folds: 2, group_by: "person", time_column: "day", weight_column: "n" };
  const code = script('rows.where("id % 2 = 1").union(rows.where("id % 2 = 0")), None');
  const built = await build(code, await tableOf(visits), null, fields);
  expect(built.features.label_summary).toMatchObject({ min: 0, max: 25 });
  expect(built.layout.folds).toHaveLength(2);
  for (const fold of built.layout.folds) {
    const [learnt = [], scored = []] = await Promise.all(
      [fold.training, fold.evaluation as typeof fold.training].map(async (part) => {
        const { vectors, labels, weights } = await readFeatures(
          { ...part, files: part.files.map(built.path) },
          1,
        );
        const rows = vectors.map(([id = 0]) => visits[id] as (typeof visits)[0]);
        expect([rows.length, labels, weights]).toEqual([
          part.rows,
          rows.map(({ label }) => label),
          rows.map(({ n }) => n),
        ]);
        return rows;
      }),
    );
    expect(Math.min(learnt.length, scored.length)).toBeGreaterThan(5);
    expect(
      learnt.filter((row) => scored.some(({ person, day }) => person === row.person || day <= row.day)),
    ).toEqual([]);
  }
});

test("refit adds a script's evaluation rows to the saved model's", async () => {
  const code = script('rows.where("id < 90"), rows.where("id >= 90")');
  const { layout, features } = await build(code, await tableOf(visits), null, {
    ...regression,
    refit: true,
    time_column: "day",
  });
  expect(layout.folds).toMatchObject([{ training: { rows: 90 }, evaluation: { rows: 30 } }]);
  expect(layout.final).toMatchObject({ training: { rows: 120 }, evaluation: null });
  expect(features.evaluation).toMatchObject({ method: "script", rows: 30 });
});

test.each([
  [script('rows.drop("person"), None'), /features_training has no column "person", which group_by names/],
  [
    script('rows.where("id < 90"), rows.where("id >= 90")'),
    /features_evaluation shares 24 groups.*Set "folds"/,
  ],
  [script("rows, None", '["id", "n"]'), /"n", which must not be a feature/],
  [script(`rows.withColumn("label", rows.label * float("inf")), None`), /infinite in 118 training rows/],
])("frames that do not fit the request are refused: case %#", async (code, message) => {
  const fields = { ...regression, group_by: "person", weight_column: "n" };
  await expect(build(code, await tableOf(visits), null, fields)).rejects.toThrow(message);
});

test("a script gets the test table under the training table's names, but for those that it spells out", async () => {
  const other = await tableOf(visits.map(({ id, n, label }) => ({ i_d: id, N_: n, Label: label })));
  const testing =
    'VectorAssembler(inputCols=["id"], outputCol="features").transform(testing_df.drop(testing_df["N_"]))';
  const code = `${script("rows, None")}\nfeatures_testing = ${testing}`;
  const built = await build(code, await tableOf(visits), other, regression);
  expect(built.warning("columns_matched")).toMatchObject([{ columns: ["id", "label"] }]);
  expect(built.features.test_labelled).toBe(true);
});
