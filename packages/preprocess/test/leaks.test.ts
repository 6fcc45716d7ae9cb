import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type BuildRequestInput, type Warning, warningKind } from "@modelbuilder/contracts";
import { afterAll, describe, expect, test } from "vitest";
import { doubtsOf, isRight } from "../../../bench/src/leaks/cases.ts";
import { HONEST } from "../../../bench/src/leaks/honest.ts";
import { LEAKS } from "../../../bench/src/leaks/leaky.ts";
import { dayAt, type Leak, times, World } from "../../../bench/src/leaks/world.ts";
import { auc } from "../src/diagnostics/quick-model/score.ts";
import { build, tableOf } from "./local.ts";

const folder = await mkdtemp(join(tmpdir(), "modelbuilder-leaks-"));
afterAll(() => rm(folder, { recursive: true }));

const doubts = ({ warnings }: { warnings: Warning[] }) =>
  warnings.filter(({ code }) => warningKind(code).doubtsScore);
const NUMBER: Partial<BuildRequestInput> = { task: "regression" };

test("AUC counts a tie as half", () => {
  // Of the six pairs, four are in order and one is tied.
  expect(auc([0.8, 0.4], [0.1, 0.4, 0.5])).toBe(4.5 / 6);
});

describe("a small run of the benchmark", () => {
  test.each(Object.entries(LEAKS))("%s gets its warning, and its cure removes it", async (kind, leak) => {
    const table = leak.make(new World(kind, 800), leak.strengths.at(-1) as number);
    const [first] = await doubtsOf(table, folder);
    expect(first && isRight(leak, table, first), first?.message).toBe(true);
    if (kind === "a label from its columns") return;
    expect(await doubtsOf({ ...table, fields: { ...table.fields, ...first?.cure } }, folder)).toEqual([]);
  });

  test.each(Object.entries(HONEST))("%s gets none", async (kind, make) => {
    expect(await doubtsOf(make(new World(kind, 800)), folder)).toEqual([]);
  });
});

describe("a weak leak", () => {
  test.each([
    ["entities, id used", 0.8, "102 1"],
    ["entities, id excluded", 0.8, "101 1"],
    ["spells in time", 0.8, "101 1"],
    ["a column from the outcome", 2, "101 1"],
  ])("is found: %s", async (kind, strength, seed) => {
    const leak = LEAKS[kind] as Leak;
    const table = leak.make(new World(`${kind} ${strength} ${seed}`), strength);
    expect((await doubtsOf(table, folder)).map((found) => isRight(leak, table, found))).toEqual([true]);
  });
});

test("a price that is left out is not taken for a time", async () => {
  const world = new World("price", 800);
  const rows = times(world.size, () => world.normal()).map((wealth) =>
    world.row({ price: Math.exp(wealth).toFixed(2), rank: Math.round(wealth) }, 2 * wealth),
  );
  expect(await doubtsOf({ rows, fields: { exclude: ["price"] } }, folder)).toEqual([]);
});

describe("entities", () => {
  const columns = ["who:text", "a:number", "b:number", "y:number"];
  function visits(people: number, each: number, prefix = "p") {
    const world = new World(prefix);
    return times(people, (person) => {
      const [a, b, own] = times(3, () => world.normal());
      return times(each, () => [
        prefix + person,
        a,
        Number(b) + world.normal() / 50,
        Number(own) + world.normal() / 5,
      ]);
    });
  }

  test("are found for a number, with both figures", async () => {
    const built = await build(await tableOf(columns, visits(80, 6).flat()), { ...NUMBER, exclude: ["who"] });
    expect(doubts(built)).toMatchObject([
      { code: "group_leak", columns: ["who"], cure: { group_by: "who" } },
    ]);
    const [, here, honest] = /R² (\S+) .* and (\S+) on/.exec(doubts(built)[0]?.message ?? "") ?? [];
    expect([Number(here) > 0.7, Number(honest) < 0.1]).toEqual([true, true]);
  });

  test("are found in a table of which single rows would hardly share one", async () => {
    const rows = new World("mixed").shuffled(visits(15_000, 4).flat());
    const built = await build(
      await tableOf(columns, rows),
      { ...NUMBER, exclude: ["who"] },
      { layouts: ["plain"] },
    );
    expect(doubts(built)).toMatchObject([{ code: "group_leak", columns: ["who"] }]);
  });

  test("are judged by the evaluation table, where there is one", async () => {
    const all = visits(80, 8);
    const training = await tableOf(
      columns,
      all.flatMap((rows) => rows.slice(2)),
    );
    const scoredOn = async (rows: unknown[][]) =>
      doubts(await build(training, NUMBER, { evaluation: await tableOf(columns, rows) }));
    expect(await scoredOn(visits(30, 8, "q").flat())).toEqual([]);
    expect(await scoredOn(all.flatMap((rows) => rows.slice(0, 2)))).toEqual([
      { code: "group_leak", columns: ["who"], message: expect.stringContaining("evaluation_filename") },
    ]);
  });
});

test("short spells are found in a long table", async () => {
  const world = new World("spells");
  const rows = world.wander(60_000, 4).map((mood, day) => [dayAt(day), world.normal(), mood > 0]);
  const built = await build(await tableOf(["day:date", "x:number", "y:boolean"], rows));
  expect(doubts(built)).toMatchObject([{ code: "time_leak", cure: { time_column: "day" } }]);
});

test("skew shows dates as dates, and spares the time that the build is split by", async () => {
  const world = new World("skew");
  const days = (first: number) =>
    tableOf(
      ["day:date", "x:number", "y:integer"],
      times(200, (day) => [dayAt(first + day), world.normal(), world.below(2)]),
    );
  const [training, test] = [await days(0), await days(365)];
  expect(doubts(await build(training, {}, { test }))).toMatchObject([
    {
      code: "train_test_skew",
      message: expect.stringMatching(/mostly 2015-01-\d\d to 2015-0\d-\d\d in training and 2016-/),
    },
  ]);
  expect(doubts(await build(training, { time_column: "day" }, { test }))).toEqual([]);
});

test("an evaluation table that was copied from the training table is counted", async () => {
  const world = new World("copied");
  const rows = times(1500, () => [world.normal(), world.normal(), world.below(2)]);
  const columns = ["a:number", "b:number", "y:integer"];
  const evaluation = await tableOf(columns, [...rows.slice(0, 60), [0, 0, 1]]);
  expect(doubts(await build(await tableOf(columns, rows), {}, { evaluation }))).toMatchObject([
    { code: "duplicate_rows", count: 60, message: expect.stringContaining("60 of the 61") },
  ]);
});

test("a table that counts its cases, with a row for each class, gives nothing away", async () => {
  const rows = times(160, (row) => [`shop ${row >> 2}`, `size ${(row >> 1) % 2}`, 1 + (row % 7), row % 2]);
  const table = await tableOf(["shop:text", "size:text", "cases:integer", "y:integer"], rows);
  expect(doubts(await build(table, { weight_column: "cases" }))).toEqual([]);
});

describe("a label that is a number", () => {
  const world = new World("numbers");
  const columns = ["a:number", "b:number", "c:number", "y:number"];
  const tableBy = (label: (a: number, b: number, row: number) => number, count = 300) =>
    tableOf(
      columns,
      times(count, (row) => {
        const [a, b, c] = times(3, () => 1 + 9 * world.uniform()) as [number, number, number];
        return [a, b, c, label(a, b, row)];
      }),
    );

  test.each<[string, (a: number, b: number) => number, string, string[]]>([
    ["other units", (a) => 32 + 1.8 * a, "label_leak", ["a"]],
    ["a logarithm", (a) => Math.exp(a), "label_leak", ["a"]],
    ["a sum", (a, b) => 2 * a + b, "suspicious_score", ["a", "b"]],
    ["a ratio", (a, b) => a ** 2 / b, "suspicious_score", ["a", "b"]],
  ])("is given away by %s", async (_, label, code, named) => {
    expect(doubts(await build(await tableBy(label), NUMBER))).toMatchObject([{ code, columns: named }]);
  });

  test("is not by a strong effect, and a long tail is no far value", async () => {
    expect(
      (await build(await tableBy((a, b) => Math.exp((a + b + world.normal()) / 4)), NUMBER)).warnings,
    ).toEqual([]);
  });

  test.each([300, 30_000])("has its far values named among %i rows", async (count) => {
    const table = await tableBy((a, _, row) => (row === 123 ? -99_999 : a + 3 * world.normal()), count);
    expect((await build(table, NUMBER)).warnings).toMatchObject([
      {
        code: "extreme_values",
        columns: ["y"],
        message: expect.stringContaining('the label "y" (-99999, where'),
      },
    ]);
  });
});

describe("relabel", () => {
  const spelt = (labels: unknown[], type = "text") =>
    tableOf(
      ["x:integer", `y:${type}`],
      times(12 * labels.length, (row) => [row % 7, labels[row % labels.length]]),
    );

  test("as the cure of similar_classes merges the classes in every table", async () => {
    const training = await spelt(["on", "on", "On", "off", "off", "OFF ", "n/a"]);
    const cure = (await build(training)).warning("similar_classes")?.cure;
    const built = await build(training, cure, { evaluation: await spelt(["On", "off", "OFF "]) });
    expect(built.features).toMatchObject({
      classes: ["off", "on"],
      training_counts: [36, 36],
      evaluation_counts: [24, 12],
    });
    expect(built.warnings).toMatchObject([{ code: "missing_labels", count: 12 }]);
  });

  test("takes numbers, and refuses a class of another type", async () => {
    const training = await spelt([1, 2, 3, -1], "integer");
    const relabel = [
      { from: [3], to: 2 },
      { from: ["-1"], to: null },
    ];
    expect((await build(training, { relabel })).features.classes).toEqual([1, 2]);
    await expect(build(training, { relabel: [{ from: [3], to: "high" }] })).rejects.toThrow(
      /"high", which is no value of "y"/,
    );
  });
});
