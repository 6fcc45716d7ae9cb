import { mkdir, mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type BuildRequestInput, buildRequestSchema, type LocalTable } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { compileRecipe } from "@modelbuilder/scoring";
import { parquetSource } from "@modelbuilder/tables";
import { afterAll, describe, expect, test } from "vitest";
import { examine } from "../../src/diagnostics/index.ts";
import { preprocess } from "../../src/index.ts";
import { queryRows } from "../../src/queries.ts";
import { binEdges } from "../../src/recipe/automatic/numbers.ts";
import { scoredFingerprint } from "../../src/recipe/fingerprint.ts";
import { checkDroppedAgain, fit } from "../../src/recipe/fit.ts";
import { ROW, withParts, writePart } from "../../src/recipe/parts.ts";
import { prepare } from "../../src/recipe/prepare.ts";
import { type Source, unlabelled } from "../../src/recipe/source.ts";
import { divide } from "../../src/recipe/split.ts";
import { recipeSubject } from "../../src/recipe/subject.ts";
import { labelTables } from "../../src/recipe/tables.ts";
import { random, tableIn, times } from "./support.ts";

// All that is tested here is decided before the engine is asked for anything.
const scratch = await mkdtemp(join(tmpdir(), "modelbuilder-recipe-"));
const ctx = { scratch, signal: new AbortController().signal } as TaskContext;
afterAll(() => rm(scratch, { recursive: true }));

const tableOf = (columns: string[], rows: unknown[][]) => tableIn(scratch, columns, rows);

function inputOf(training: LocalTable, fields: Partial<BuildRequestInput> = {}) {
  const request = buildRequestSchema.parse({ training_filename: "t", label: "y", ...fields });
  return { request, training, test: null, evaluation: null, layouts: ["trees" as const] };
}

async function divided(table: LocalTable, fields: Partial<BuildRequestInput> = {}) {
  const input = inputOf(table, fields);
  await mkdir(join(scratch, "recipe-work"), { recursive: true });
  const { training } = await labelTables(input, ctx);
  return {
    ...(await divide(input.request, training, null, ctx)),
    build: { ...input, label: training.label },
  };
}

const rowsIn = async (source?: Source | null) =>
  (await queryRows<[number]>(`SELECT ${ROW}::INTEGER FROM ${source?.from}`, ctx)).flat();

describe("the split", () => {
  const table = () =>
    tableOf(
      ["x:integer", "y:text"],
      times(1000, (i) => [i % 900, i % 900 < 90 ? "rare" : "common"]),
    );
  const rare = (rows: number[]) => rows.filter((row) => row % 900 < 90).length;

  test("holds out the same share of each class, by the seed", async () => {
    const [first, again, other] = [
      await divided(await table()),
      await divided(await table()),
      await divided(await table(), { seed: 1 }),
    ];
    const [held, learnt] = [await rowsIn(first.final.evaluation), await rowsIn(first.final.training[0])];
    expect([held.length, rare(held), learnt.length]).toEqual([200, 36, 800]);
    expect(await rowsIn(again.final.evaluation)).toEqual(held);
    expect(await rowsIn(other.final.evaluation)).not.toEqual(held);

    const fingerprint = await scoredFingerprint(first, first.build.request, ctx);
    expect(await scoredFingerprint(again, again.build.request, ctx)).toBe(fingerprint);
    expect(await scoredFingerprint(other, other.build.request, ctx)).not.toBe(fingerprint);
  });

  test("puts every row in one fold", async () => {
    const { folds } = await divided(await table(), { folds: 4 });
    const scored = await Promise.all(folds.map(({ evaluation }) => rowsIn(evaluation)));
    expect(scored.map(rare)).toEqual([45, 45, 45, 45]);
    expect(scored.flat().sort((a, b) => a - b)).toEqual(times(1000, (row) => row));
  });

  test("says so when no row can be held out", async () => {
    const { method, split } = await divided(
      await tableOf(
        ["x:integer", "y:text"],
        [
          [1, "a"],
          [2, "b"],
        ],
      ),
    );
    expect([method, split.warnings[0]?.code]).toEqual([null, "no_evaluation"]);
  });
});

test.each(["WHERE hash(n) % 5 > 0", "ORDER BY n"])(
  "a part %s is the same file on any number of threads",
  async (clause) => {
    const source = await writePart("SELECT range AS n FROM range(400000)", 1, ctx, {
      path: join(scratch, "numbers"),
    });
    const files: Buffer[] = [];
    for (const threads of [1, 4]) {
      await queryRows(`SET threads = ${threads}`, ctx);
      const { path } = await writePart(`FROM ${parquetSource(source.path)} ${clause}`, 1, ctx, {
        path: join(scratch, `on-${threads}`),
      });
      const descents = `SELECT count(*) FROM (FROM ${parquetSource(path)} QUALIFY n < lag(n) OVER ())`;
      expect(await queryRows(descents, ctx)).toEqual([[0n]]);
      files.push(await readFile(path));
    }
    expect(files[0]?.equals(files[1] as Buffer)).toBe(true);
  },
);

test("a value that fills a column leaves the other bins to the rest", () => {
  const values = Float64Array.from([...times(960, () => 0), ...times(40, (i) => i + 1)]);
  expect(binEdges(values, 5)).toEqual([0.5, 10.5, 20.5, 30.5]);
});

test("identifiers and constants are left out, and their gaps and words are kept", async () => {
  const next = random(1);
  const table = await tableOf(
    [
      "n:integer",
      "user_id:integer",
      "paid:integer",
      "key:text",
      "ticket:text",
      "note:text",
      "same:text",
      "flag:text",
      "none:number",
      "y:integer",
    ],
    times(100, (i) => [
      i + 1,
      i * 977,
      i * 977,
      `k${i}`,
      i % 3 ? `t${i}` : null,
      `call ${i} ${next() < 0.5 ? "soon" : "later"}`,
      "a",
      i % 5 ? "a" : null,
      null,
      i % 2,
    ]),
  );
  const { final, build } = await divided(table);
  const { layouts, warnings } = await withParts(ctx, () => fit(final.training, build, ctx));
  expect(warnings[0]?.columns).toEqual(["n", "user_id", "key", "same", "none"]);
  expect(
    layouts
      .get("trees")
      ?.slots.map(({ name }) => name)
      .sort(),
  ).toEqual(["flag", 'note has "later"', 'note has "soon"', "paid", "ticket is missing"]);
});

test("a value of the wrong type counts as missing, with a warning", async () => {
  const rows = [["1"], ["ten"], ["NA"], ["None"], ["\\N"], ["-"], [null]];
  const source = unlabelled(await tableOf(["x:text"], rows), "test");
  const recipe = { inputs: [{ id: "__mb_0", name: "x", type: "number" as const }], steps: [] };
  const { made, warnings } = await withParts(ctx, () => prepare(source, recipe, ["__mb_0"], ctx));
  expect(made.rows).toBe(7);
  expect(warnings).toMatchObject([
    { code: "unreadable_values", message: expect.stringContaining('"x" (1 row') },
  ]);
});

test.each<[string, (string | null)[], unknown[]]>([
  [
    "keep their digits beyond 2^53",
    ["9007199254740993", " -9007199254740995", "7.0", "1e3", "ten", null],
    [9007199254740993n, -9007199254740995n, 7n, 1000n, null, null],
  ],
  ["leave a fraction among them as it is", ["9007199254740992", "2.5"], [2 ** 53, 2.5]],
  ["are not lost beyond 2^63", ["10000000000000000000", "1"], [1e19, 1]],
])("integers that arrive as text %s", async (_, texts, expected) => {
  const table = await tableOf(
    ["x:text"],
    texts.map((text) => [text]),
  );
  const recipe = { inputs: [{ id: "__mb_0", name: "x", type: "integer" as const }], steps: [] };
  const rows = await withParts(ctx, async () => {
    const { made } = await prepare(unlabelled(table, "test"), recipe, ["__mb_0"], ctx);
    return queryRows(`SELECT __mb_0 FROM ${parquetSource(made.path)}`, ctx);
  });
  expect(rows.flat()).toEqual(expected);
});

test("a table and an online row read the offset of a time in text alike", async () => {
  const texts = [
    "2024-03-01T01:30:00+02:00",
    "2024-02-29 23:00-0030",
    "2024-03-01 04:30:00+05",
    "2024-02-29T23:30Z",
  ];
  const source = unlabelled(
    await tableOf(
      ["x:text"],
      texts.map((text) => [text]),
    ),
    "test",
  );
  for (const [type, moment] of [
    ["timestamp", "2024-02-29T23:30Z"],
    ["date", "2024-02-29"],
  ] as const) {
    const recipe = { inputs: [{ id: "__mb_0", name: "x", type }], steps: [] };
    const batch = await withParts(ctx, async () => {
      const { made } = await prepare(source, recipe, ["__mb_0"], ctx);
      return queryRows(`SELECT epoch(__mb_0)::DOUBLE FROM ${parquetSource(made.path)}`, ctx);
    });
    const time = {
      kind: "value",
      of: { column: "__mb_0", part: "time" },
      fill: 0,
      center: 0,
      scale: 1,
    } as const;
    const online = compileRecipe({ format: 1, ...recipe, encoding: { numbers: [time], indicators: [] } });
    const expected = texts.map(() => [Date.parse(moment) / 1000]);
    expect(batch).toEqual(expected);
    expect(texts.map((x) => [...online({ x })])).toEqual(expected);
  }
});

describe("labels", () => {
  const labelled = (values: unknown[]) =>
    tableOf(
      ["x:integer", "y:integer"],
      values.map((y, x) => [x, y]),
    );

  test("beyond 2^53 keep their digits", async () => {
    const classes = ["9007199254740993", "9007199254740995", "9007199254740996"];
    const test = await labelled([...classes, "9007199254740992"]);
    const tables = await labelTables({ ...inputOf(await labelled(classes)), test }, ctx);
    expect(tables.training.label.classes).toEqual(classes);
    expect((await queryRows(`SELECT label FROM ${tables.test?.source.from}`, ctx)).flat()).toEqual([
      0,
      1,
      2,
      null,
    ]);
  });

  test.each([
    [[0, 0, null], false],
    [[0, 0, 1], true],
  ])("%j in a test table are scored: %s", async (values, isLabelled) => {
    const input = { ...inputOf(await labelled([0, 1])), test: await labelled(values) };
    expect((await labelTables(input, ctx)).test?.isLabelled).toBe(isLabelled);
  });
});

test.each<[string, (label: number, row: number) => unknown, string]>([
  ["x:text", (label, row) => `case ${row} was ${["won", "lost", "settled"][label]}`, "whether it has"],
  ["x:timestamp", (label, row) => new Date(Date.UTC(2024, 0, 1 + row, 8 + label)).toISOString(), "its hour"],
  ["x:vector", (label, row) => [...times(3000, (at) => (row * at) % 2), label], '"x[3000]"'],
])("a leak is found inside %s", async (column, make, cause) => {
  const { build, ...division } = await divided(
    await tableOf(
      [column, "y:integer"],
      times(150, (row) => [make(row % 3, row), row % 3]),
    ),
    { evaluation_fraction: 0 },
  );
  const warnings = await withParts(ctx, async () => {
    const fitted = await fit(division.final.training, build, ctx);
    const final = { fitted, evaluation: null, test: null };
    return examine(await recipeSubject(division, final, { ...build, counts: fitted.counts }, ctx));
  });
  expect(warnings).toMatchObject([{ code: "label_leak", message: expect.stringContaining(cause) }]);
});

test("rows that steps drop from the training part alone are reported, and a random sample is refused", () => {
  const steps = (filter: string) => [
    { op: "sql" as const, statement: `SELECT * FROM __THIS__ WHERE ${filter}`, inputs: [], outputs: [] },
  ];
  expect(checkDroppedAgain(steps("abs(scaled) < 3"), 2)).toMatchObject([{ code: "rows_dropped", count: 2 }]);
  expect(() => checkDroppedAgain(steps("rand(1) < 0.1"), 2)).toThrow("random sample");
});

describe("refusals", () => {
  const training = () =>
    tableOf(
      ["age:integer", "v:vector", "one:text", "many:text", "y:text"],
      times(120, (i) => [i % 30, [i, 1], "a", `m${i}`, i < 3 ? "rare" : "common"]),
    );

  test.each<[Partial<BuildRequestInput>, string, RegExp]>([
    [{ label: "Y" }, "unknown_column", /Did you mean "y"/],
    [{ label: "one" }, "one_class", /only one class/],
    [{ label: "many" }, "too_many_classes", /more than 100/],
    [{ label: "age" }, "continuous_label", /continuous/],
    [{ label: "v" }, "invalid_label", /lists/],
    [{ exclude: ["agee"] }, "unknown_column", /Did you mean "age"/],
    [{ exclude: ["age", "v"] }, "no_features", /"one" is a constant/],
  ])("%j", async (fields, code, message) => {
    await expect(preprocess(inputOf(await training(), fields), ctx)).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
  });

  test.each<["test" | "evaluation", string[], unknown[], RegExp]>([
    [
      "test",
      ["ages:integer", "v:vector"],
      [1, [1, 2]],
      /test table has no column "age".*Did you mean "ages"/,
    ],
    ["test", ["age:integer", "v:vector"], [1, [1]], /vectors of 1 numbers in the test table/],
    ["evaluation", ["age:integer", "v:vector"], [1, [1, 2]], /needs the label "y"/],
  ])("a %s table of %j", async (role, columns, row, message) => {
    const input = { ...inputOf(await training()), [role]: await tableOf(columns, [row]) };
    await expect(preprocess(input, ctx)).rejects.toThrow(message);
  });
});
