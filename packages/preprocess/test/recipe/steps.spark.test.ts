import { type LocalTable, stepSchema } from "@modelbuilder/contracts";
import { testContext } from "@modelbuilder/engine/testing";
import { describe, expect, test } from "vitest";
import type { z } from "zod";
import { hasData } from "../../../../tests/support/data.ts";
import { transform } from "../../src/index.ts";
import {
  build,
  expectClose,
  expectParity,
  publicTable,
  random,
  rowsOf,
  runSavedStages,
  tableOf,
  times,
} from "./support.ts";

type Steps = z.input<typeof stepSchema>[];

async function transformed(table: LocalTable, steps: Steps) {
  const result = await transform(table, stepSchema.array().parse(steps), await testContext());
  const rows = await rowsOf(result.path);
  return {
    ...result,
    values: (name: string) => rows.map((row) => row[name]),
    names: result.columns.map(({ name }) => name),
  };
}

const sql = (statement: string) => ({ op: "sql" as const, statement });

describe("transform", () => {
  test("indexes by frequency and then by alphabet, and back", async () => {
    const table = await tableOf(
      ["country:text", "city:text"],
      [
        ["Japan", "Tokyo"],
        ["USA", "New York"],
        ["France", "Paris"],
        ["Spain", "Madrid"],
      ],
    );
    const { names, values } = await transformed(table, [
      { op: "string_to_index", columns: ["city", "country"] },
      { op: "index_to_string", columns: ["country_index"] },
    ]);
    expect(names).toEqual(["country", "city", "city_index", "country_index", "country_index_string"]);
    expect(values("city_index")).toEqual([3, 1, 2, 0]);
    expect(values("country_index")).toEqual([1, 3, 0, 2]);
    expect(values("country_index_string")).toEqual(values("country"));
  });

  test("encodes one-hot without the last category", async () => {
    const { values } = await transformed(
      await tableOf(
        ["id:integer"],
        times(6, (i) => [i]),
      ),
      [{ op: "one_hot_encoder", columns: ["id"] }],
    );
    expect(values("id_encoded")).toEqual(times(6, (row) => times(5, (at) => Number(at === row))));
  });

  test("runs a statement, also one that groups", async () => {
    const table = await tableOf(
      ["id:integer", "v1:number", "v2:number"],
      [
        [0, 1, 3],
        [2, 2, 5],
      ],
    );
    const added = await transformed(table, [sql("SELECT *, (v1 + v2) AS v3, (v1 * v2) AS v4 FROM __THIS__")]);
    expect(added.names.map(added.values)).toEqual([
      [0, 2],
      [1, 2],
      [3, 5],
      [4, 7],
      [3, 10],
    ]);
    const grouped = await transformed(table, [sql("SELECT sum(v1) AS `a.b` FROM __THIS__;")]);
    expect(grouped.values("a.b")).toEqual([3]);
    expect(grouped.warnings).toMatchObject([{ code: "rows_dropped", count: 1 }]);
  });

  test("assembles and normalises vectors", async () => {
    const table = await tableOf(["hour:integer", "mobile:number", "user:vector"], [[18, 1, [0, 10, 0.5]]]);
    const assembled = await transformed(table, [
      { op: "vector_assembler", columns: ["hour", "mobile", "user"] },
    ]);
    expect(assembled.values("features")).toEqual([[18, 1, 0, 10, 0.5]]);
    const vectors = await tableOf(["features:vector"], [[[1, 0.5, -1]], [[2, 1, 1]], [[4, 10, 2]]]);
    const { values } = await transformed(vectors, [{ op: "normalizer", columns: ["features"] }]);
    const over = (length: number, ...vector: number[]) => vector.map((value) => value / length);
    expectClose(values("features_normalized") as number[][], [
      over(1.5, 1, 0.5, -1),
      over(6 ** 0.5, 2, 1, 1),
      over(120 ** 0.5, 4, 10, 2),
    ]);
  });

  test("fills, scales, bins and indexes in place", async () => {
    const table = await tableOf(
      [
        "mean:integer",
        "median:integer",
        "mode:text",
        "z:number",
        "bin:number",
        "v:vector",
        "w:vector",
        "gone:text",
      ],
      [
        [1, 1, "b", 2, 1, [5, 1], [1, 4], "x"],
        [2, 2, "b", 4, 2, [0, 2], [2, 4], "x"],
        [null, 9, "a", 6, 3, [5, 3], [3, 4], "x"],
        [2, null, null, null, 4, [5, 4], [2, 4], "x"],
      ],
    );
    const { names, values } = await transformed(table, [
      { op: "impute", columns: ["mean"] },
      { op: "impute", columns: ["median"], strategy: "median" },
      { op: "impute", columns: ["mode"], strategy: "mode" },
      { op: "scale", columns: ["z", "w"] },
      { op: "bucketize", columns: ["bin"], buckets: 2 },
      { op: "vector_indexer", columns: ["v"], max_categories: 2 },
      { op: "drop", columns: ["gone"] },
    ]);
    expect(names.slice(0, -1).map(values)).toEqual([
      [1, 2, 5 / 3, 2],
      [1, 2, 9, 2],
      ["b", "b", "a", "b"],
      [-1, 0, 1, null],
      // Spark's median of 1 to 4 is 2, and a bucket takes its lower edge.
      [0, 1, 1, 1],
      [
        [1, 1],
        [0, 2],
        [1, 3],
        [1, 4],
      ],
    ]);
    expectClose(values("w") as number[][], [
      [-(1.5 ** 0.5), 0],
      [0, 0],
      [1.5 ** 0.5, 0],
      [0, 0],
    ]);
  });

  test.each<[Steps, RegExp]>([
    [[{ op: "scale", columns: ["agee"] }], /^Step 1 \(scale\) finds no column "agee"\. Did you mean "age"/],
    [
      [
        { op: "select", columns: ["city"] },
        { op: "one_hot_encoder", columns: ["city"] },
      ],
      /^Step 2 .*"city", whose type is text.*string_to_index/,
    ],
    [[{ op: "one_hot_encoder", columns: ["age"] }], /whole numbers/],
    [[{ op: "index_to_string", columns: ["age"] }], /string_to_index made/],
    [[{ op: "impute", columns: ["empty"] }], /no value of "empty"/],
    [[sql("SELECT nope FROM __THIS__")], /^Step 1 \(sql\) has a statement that Spark refuses.*`nope`/],
    [[sql("SELEC 1")], /SELECT \.\.\. FROM __THIS__/],
    [[sql("SELECT *, 1 AS AGE FROM __THIS__")], /two columns the name "AGE"/],
  ])("refuses %j", async (steps, message) => {
    const table = await tableOf(["age:number", "city:text", "empty:number"], [[1.5, "Oslo", null]]);
    await expect(transformed(table, steps)).rejects.toMatchObject({
      name: "UserError",
      message: expect.stringMatching(message),
    });
  });
});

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
      ["name:text", "age:integer"],
      [
        ["a", 3],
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
    expect((await built.read(built.layout().testing)).vectors).toEqual([[6], [16], [10]]);
    expect((await rowsOf(built.path(built.features.test_rows))).map(({ name }) => name)).toEqual([
      "a",
      "c",
      "d",
    ]);
    expect(await runSavedStages(built, "trees", table)).toEqual({
      columns: ["twice", "features"],
      vectors: [[16], [10], [6]],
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
    expect(await built.read(built.layout().testing)).toEqual({ labels: [1, 0], vectors: [[3], [4]] });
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
