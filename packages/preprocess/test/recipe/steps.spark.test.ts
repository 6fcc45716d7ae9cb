import { describe, expect, test } from "vitest";
import { hasData } from "../../../../tests/support/data.ts";
import {
  build,
  expectClose,
  expectParity,
  publicTable,
  random,
  rowsOf,
  runSavedStages,
  type Steps,
  sql,
  tableOf,
  times,
} from "./support.ts";

const COLUMNS = [
  "n:number",
  "i:integer",
  "t.x:text",
  "b:boolean",
  "d:date",
  "at:timestamp",
  "v:vector",
  "y:text",
];

function generated(seed: number, count: number, columns = COLUMNS.length) {
  const next = random(seed);
  const below = (limit: number) => Math.floor(next() * limit);
  const gap = <T>(value: T) => (next() < 0.15 ? null : value);
  const rows = times(count, () => [
    gap(below(8 + seed) / 4 - 1),
    gap(below(3 + seed)),
    gap(`c'${below(3 + seed)}`),
    gap(next() < 0.5),
    gap(`2024-01-0${1 + below(2 + seed)}`),
    gap(`2024-01-01 1${below(2 + seed)}:30:00.5`),
    gap([below(2 + seed), gap(next())]),
    next() < 0.5 ? "no" : "yes",
  ]);
  return tableOf(
    COLUMNS.slice(0, columns),
    rows.map((row) => row.slice(0, columns)),
  );
}

describe("a build", () => {
  test("uses the features that steps make, and every op gives the same online and when saved", async () => {
    const steps: Steps = [
      { op: "string_to_index", columns: ["t.x", "n", "i", "b", "d", "at"] },
      { op: "one_hot_encoder", columns: ["t.x_index", "i"] },
      { op: "impute", columns: ["i"], strategy: "median" },
      { op: "bucketize", columns: ["n"], buckets: 3 },
      { op: "scale", columns: ["i", "i_encoded"] },
      { op: "normalizer", columns: ["v"], p: 3 },
      { op: "vector_indexer", columns: ["v"], max_categories: 4 },
      {
        op: "vector_assembler",
        columns: [
          "t.x_index",
          "n_index",
          "i_index",
          "b_index",
          "d_index",
          "at_index",
          "t.x_index_encoded",
          "i_encoded",
          "n",
          "i",
          "b",
          "v",
          "v_normalized",
        ],
      },
      { op: "select", columns: ["features"] },
    ];
    const table = await generated(4, 40, 7);
    const built = await build(await generated(1, 80), { label: "y", steps }, { test: table });
    expect(Object.keys(built.features.layouts)).toEqual(["given"]);
    expect(built.features).toMatchObject({ mode: "steps", unscorable: null, evaluation: { rows: 16 } });
    expect((await built.slots())[0]).toEqual({ name: "t.x_index", column: "t.x", categories: 5 });
    expect(built.codes).toEqual(expect.arrayContaining(["unseen_categories", "values_filled"]));
    await expectParity(built, table);
    expectClose(
      (await runSavedStages(built, "given", table)).vectors,
      (await built.read(built.layout().testing)).vectors,
    );
  });

  test("goes on automatically after other steps, which leave the label as it was", async () => {
    const steps: Steps = [
      { op: "impute", columns: ["t.x", "d", "b", "at"], strategy: "mode" },
      { op: "string_to_index", columns: ["y", "t.x"] },
      { op: "index_to_string", columns: ["t.x_index"] },
      { op: "one_hot_encoder", columns: ["i"] },
      { op: "drop", columns: ["y", "n"] },
    ];
    const table = await generated(4, 40, 7);
    const built = await build(
      await generated(1, 80),
      { label: "y", steps },
      { test: table, layouts: ["binned"] },
    );
    expect(built.features.classes).toEqual(["no", "yes"]);
    expect(built.features.inputs.map(({ name }) => name)).toEqual(["i", "t.x", "b", "d", "at", "v"]);
    expect(built.warning("columns_ignored")?.columns).toEqual(["y_index"]);
    expect(built.codes).not.toContain("label_leak");
    await expectParity(built, table);
  });

  const people = () =>
    tableOf(
      ["age:integer", "grade:integer"],
      times(60, (i) => [(i * 7) % 20, i % 3]),
    );

  test("keeps the test table's order when a statement sorts and filters, also by the label", async () => {
    const table = await tableOf(
      ["name:text", "age:number"],
      [
        ["a", 3.25],
        ["b", 19],
        ["c", 8],
        ["d", 5],
      ],
    );
    const steps = [
      sql(
        "SELECT age * 2 AS twice FROM (SELECT age, grade FROM __THIS__) WHERE age < 15 AND grade > 0 ORDER BY 1 DESC",
      ),
    ];
    const built = await build(
      await people(),
      { label: "grade", steps, evaluation_fraction: 0 },
      { test: table },
    );
    expect(built.features).toMatchObject({
      classes: [1, 2],
      training_counts: [15, 15],
      unscorable: expect.stringContaining("sql"),
    });
    expect(built.warnings.filter(({ code }) => code === "rows_dropped").map(({ count }) => count)).toEqual([
      30, 1,
    ]);
    expect(built.codes).not.toContain("label_leak");
    expect((await built.read(built.layout().testing)).vectors).toEqual([[6.5], [16], [10]]);
    expect((await rowsOf(built.path(built.features.test_rows))).map(({ name }) => name)).toEqual([
      "a",
      "c",
      "d",
    ]);
    expect(await runSavedStages(built, "trees", table)).toEqual({
      columns: ["twice", "features"],
      vectors: [[16], [10], [6.5]],
    });
  });

  test("predicts a label that a statement makes", async () => {
    const table = await tableOf(
      ["age:integer", "grade:integer"],
      [
        [3, 2],
        [4, 0],
      ],
    );
    const steps = [sql("SELECT DISTINCT age, grade = 2 AS top FROM __THIS__")];
    const built = await build(
      await people(),
      { label: "top", steps, evaluation_fraction: 0 },
      { test: table },
    );
    expect(built.features).toMatchObject({
      classes: [false, true],
      training_counts: [20, 20],
      test_labelled: true,
      inputs: [{ name: "age" }],
    });
    expect(await built.read(built.layout().testing)).toMatchObject({ labels: [1, 0], vectors: [[3], [4]] });
  });

  test("takes an index as the label, without a class for missing or unseen values", async () => {
    const table = (labels: (string | null)[]) =>
      tableOf(
        ["x:integer", "y:text"],
        labels.map((y, row) => [row % 7, y]),
      );
    const steps: Steps = [
      { op: "string_to_index", columns: ["y"] },
      { op: "vector_assembler", columns: ["x", "y_index"] },
    ];
    const built = await build(
      await table([...times(50, (i) => `c${10 + (i % 25)}`), null]),
      { label: "y_index", steps, evaluation_fraction: 0 },
      { test: await table(["c10", "c11", null, "new"]) },
    );
    expect(built.features.classes).toEqual(times(25, (i) => i));
    expect((await built.read(built.layout().testing)).labels).toEqual([0, 1, null, null]);
    expect(built.warning("missing_labels")?.count).toBe(1);
    expect(built.warning("unknown_test_labels")).toMatchObject({
      count: 1,
      message: expect.stringContaining("new"),
    });
    expect(built.warning("label_leak")?.columns).toEqual(["y_index", "features"]);
  });

  test.each<[string, string[], number[]]>([
    ["a statement renames", ["SELECT x, y_index AS target FROM __THIS__"], [0, 1]],
    [
      "statements rename in turn",
      ["SELECT x, a AS b FROM (SELECT x, y_index AS a FROM __THIS__)", "SELECT x, b AS target FROM __THIS__"],
      [0, 1],
    ],
    ["a statement computes with", ["SELECT x, y_index + 1 AS target FROM __THIS__"], [1, 2, 3]],
  ])("finds the classes of an index that %s", async (_, statements, classes) => {
    const table = await tableOf(
      ["x:integer", "y:text"],
      times(30, (i) => [i % 7, ["a", "b", null][i % 3]]),
    );
    const steps: Steps = [{ op: "string_to_index", columns: ["y"] }, ...statements.map(sql)];
    const built = await build(table, { label: "target", steps, evaluation_fraction: 0 });
    expect(built.features.classes).toEqual(classes);
    expect(built.warning("missing_labels")?.count ?? 0).toBe(30 - 10 * classes.length);
  });

  test.each<[string, Steps]>([
    ["the label itself", [{ op: "vector_assembler", columns: ["age", "grade"] }]],
    ["a sum with the label", [sql("SELECT *, age + grade AS total FROM __THIS__")]],
  ])("warns of %s among the features", async (_, steps) => {
    const built = await build(await people(), { label: "grade", steps, evaluation_fraction: 0 });
    expect(built.warning("label_leak")?.columns).toContain("grade");
  });

  test.each([
    ["SELECT grade, avg(age) AS age FROM __THIS__ GROUP BY ALL", /merges rows/],
    ["SELECT *, explode(array(1, 2)) AS copy FROM __THIS__", /several rows of one/],
    ["SELECT * FROM __THIS__ WHERE rand(1) < 0.6", /random sample/],
  ])("refuses %s", async (statement, message) => {
    await expect(build(await people(), { label: "grade", steps: [sql(statement)] })).rejects.toThrow(message);
  });

  test.skipIf(!hasData)("indexes, assembles and marks the categories of the HR table", async () => {
    const training = await publicTable("hr/HR_comma_sep.csv");
    const numbers = training.columns
      .filter(({ name, type }) => type !== "text" && name !== "left")
      .map(({ name }) => name);
    const steps: Steps = [
      { op: "string_to_index", columns: ["sales", "salary"] },
      { op: "vector_assembler", columns: [...numbers, "sales_index", "salary_index"] },
      { op: "vector_indexer", columns: ["features"], max_categories: 10 },
    ];
    const built = await build(training, { label: "left", steps, evaluation_fraction: 0.3 });
    expect(built.codes).toEqual(["duplicate_rows"]);
    // Each has one more than the table, for a value that training never had.
    expect((await built.slots()).map(({ categories }) => categories)).toEqual([
      undefined,
      undefined,
      7,
      undefined,
      9,
      3,
      3,
      11,
      4,
    ]);
  });
});

describe("a split by groups", () => {
  const rows = times(60, (i) => [`p${i % 12}`, i % 7, 1 + (i % 3), i / 2]);
  const table = () => tableOf(["person:text", "x:number", "w:number", "y:number"], rows);
  const fields = {
    label: "y",
    task: "regression" as const,
    classificators_list: [],
    group_by: "person",
    weight_column: "w",
  };

  test("lasts through steps, and nothing that is made of the group becomes a feature", async () => {
    const steps: Steps = [
      { op: "string_to_index", columns: ["person"] },
      sql("SELECT *, ln(y) AS log FROM __THIS__ WHERE y > 0"),
    ];
    const built = await build(
      await table(),
      { ...fields, steps, label: "log", exclude: ["y"], folds: 2 },
      { layouts: ["plain"] },
    );
    expect((await built.slots("plain")).map(({ name }) => name)).toEqual(["x"]);
    for (const { training, evaluation } of built.layout("plain").folds) {
      const [learnt, scored] = [await built.read(training), await built.read(evaluation)];
      expect(learnt.ids.length + scored.ids.length).toBe(59);
      expect(learnt.ids.filter((id) => scored.ids.some((other) => other % 12 === id % 12))).toEqual([]);
      expectClose(
        [scored.labels as number[], scored.weights],
        [scored.ids.map((id) => Math.log(id / 2)), scored.ids.map((id) => 1 + (id % 3))],
      );
    }
  });

  test("refuses steps that assemble the weight", async () => {
    const steps: Steps = [{ op: "vector_assembler", columns: ["x", "w"] }];
    await expect(build(await table(), { ...fields, steps })).rejects.toThrow(
      '"w", which must not be a feature',
    );
  });
});
