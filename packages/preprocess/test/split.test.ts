import type { BuildRequestInput } from "@modelbuilder/contracts";
import { describe, expect, test } from "vitest";
import { waysToSplit } from "../src/split/way.ts";
import { build, tableOf } from "./local.ts";
import { random, times } from "./recipe/support.ts";

type Fields = Partial<BuildRequestInput>;

const ascending = (numbers: number[]) => numbers.toSorted((a, b) => a - b);
const shared = <T>(a: T[], b: T[]) => a.filter((item) => new Set(b).has(item));

/** 60 people with 3 to 7 visits each, on days that many share. One in four is sick. */
const next = random(1);
const visits = times(60, (person) =>
  times(3 + (person % 5), () => ({
    person: `p${person}`,
    day: Math.floor(next() * 40),
    x: next(),
    n: 1 + (person % 3),
    y: person % 4 === 0 ? "sick" : "well",
  })),
)
  .flat()
  .sort((a, b) => a.x - b.x);
const COLUMNS = ["person:text", "day:integer", "x:number", "n:number", "y:text"];
const tableFrom = (rows: object[]) => tableOf(COLUMNS, rows.map(Object.values));
const clinic = await tableFrom(visits);
const of = <Key extends keyof (typeof visits)[0]>(ids: number[], key: Key) =>
  ids.map((id) => (visits[id] as (typeof visits)[0])[key]);
const sick = (ids: number[]) => of(ids, "y").filter((y) => y === "sick").length;

test.each<[Fields, number[][], string]>([
  [{}, [[0, 3, 10, 21]], "c04198d02c37ec6684460facf4951c8fd1abd02da44a72b4ea0151f54ac13f9d"],
  [
    { evaluation_fraction: 0.4, seed: 7 },
    [[3, 7, 10, 12, 17, 18, 20, 21]],
    "1be012427c80d193ed183850d60d072a357b530ed069c27e24d68451019dc522",
  ],
  [
    { folds: 4 },
    [
      [0, 3, 10, 21],
      [1, 13, 16, 18, 19, 20, 22],
      [2, 4, 5, 12, 15],
      [6, 7, 8, 9, 11, 14, 17],
    ],
    "b278c272c162d06deb67393aece2596ef8661fa371f44b1a487c8ec521c40da9",
  ],
])("%j scores the rows that the first release did", async (fields, rows, fingerprint) => {
  const built = await build(
    await tableOf(
      ["x:integer", "y:text"],
      times(23, (i) => [i % 7, "abca"[i % 4]]),
    ),
    fields,
  );
  expect((await built.sides()).map(({ scored }) => scored)).toEqual(rows);
  expect(built.features.evaluation?.fingerprint).toBe(fingerprint);
});

test("lots deal stratified folds, inside the rows that a fold learns from too", async () => {
  const built = await build(clinic, { folds: 5 });
  const all = await built.read(built.layout.final.training);
  expect(ascending(all.lots)).toEqual(all.ids);
  const { ids, lots } = await built.read(built.layout.folds[2]?.training ?? null);
  for (const k of [2, 3, 7]) {
    const counts = times(k, (fold) => sick(ids.filter((_, at) => (lots[at] as number) % k === fold)));
    expect(Math.max(...counts) - Math.min(...counts)).toBeLessThanOrEqual(2);
  }
});

test("a class with fewer rows than folds is scored where it can be, with a warning", async () => {
  const rows = times(43, (i) => [i % 9, i < 2 ? "rare" : i === 2 ? "single" : "ab"[i % 2]]);
  const built = await build(await tableOf(["x:integer", "y:text"], rows), { folds: 5 });
  expect(built.features.evaluation_counts).toEqual([20, 20, 2, 0]);
  expect(built.warning("rare_class")?.message).toMatch(
    /"rare" \(2 rows, fewer.*"single" \(1 row, never scored/,
  );
  for (const { learnt } of await built.sides()) expect(shared(learnt, [0, 1, 2]).length).toBeGreaterThan(1);
});

test("a number is stratified by its ranges", async () => {
  const table = await tableOf(
    ["x:number", "y:number"],
    times(1000, (i) => [next(), i ** 3]),
  );
  for (const fields of [{ folds: 4 }, { evaluation_fraction: 0.25 }]) {
    for (const { scored } of await (await build(table, { task: "regression", ...fields })).sides()) {
      expect(times(10, (tenth) => scored.filter((id) => Math.floor(id / 100) === tenth).length)).toEqual(
        times(10, () => 25),
      );
    }
  }
});

describe("group_by", () => {
  test.each<[Fields, number]>([
    [{ folds: 5 }, 5],
    [{}, 1],
    [{ folds: 5, task: "regression", label: "n" }, 5],
  ])("%j keeps each group on one side, and the sides alike", async (fields, count) => {
    const built = await build(clinic, { group_by: "person", ...fields });
    const sides = await built.sides();
    expect(sides).toHaveLength(count);
    for (const { learnt, scored } of sides) {
      expect(shared(of(learnt, "person"), of(scored, "person"))).toEqual([]);
      expect(learnt.length + scored.length).toBe(visits.length);
      expect(new Set(of(scored, "person")).size).toBe(12);
      if (!fields.task) expect(Math.abs(sick(scored) - 15)).toBeLessThan(6);
    }
    expect(built.slots.map(({ column }) => column)).not.toContain("person");
    const { ids, lots } = await built.read(built.layout.final.training);
    const people = of(ids, "person");
    expect(new Set(lots).size).toBe(new Set(people).size);
    expect(new Set(lots.map((lot, at) => `${lot} ${people[at]}`)).size).toBe(new Set(people).size);
  });

  test("follows the seed, and has a fingerprint of its own", async () => {
    const ways = [{ group_by: "person" }, { group_by: "person", seed: 1 }, {}];
    const builds = await Promise.all(ways.map((fields) => build(clinic, { folds: 5, ...fields })));
    expect(await builds[0]?.sides()).not.toEqual(await builds[1]?.sides());
    expect(new Set(builds.map(({ features }) => features.evaluation?.fingerprint)).size).toBe(3);
  });

  test("takes a row without a group for a group of its own", async () => {
    const table = await tableFrom(visits.map((visit, at) => ({ ...visit, person: at < 4 ? "p" : null })));
    const built = await build(table, { group_by: "person", folds: 3 });
    expect(new Set((await built.read(built.layout.final.training)).lots).size).toBe(visits.length - 3);
  });
});

describe("time_column", () => {
  test.each<Fields>([{ folds: 4 }, {}, { folds: 4, group_by: "person" }, { group_by: "person" }])(
    "%j learns from earlier rows and scores later ones",
    async (fields) => {
      const built = await build(clinic, { time_column: "day", ...fields });
      const sides = await built.sides();
      expect(sides).toHaveLength(fields.folds ?? 1);
      for (const { learnt, scored } of sides) {
        const start = Math.min(...of(scored, "day"));
        expect(Math.max(...of(learnt, "day"))).toBeLessThan(start);
        if (fields.group_by) {
          expect(shared(of(learnt, "person"), of(scored, "person"))).toEqual([]);
          expect(Math.min(learnt.length, scored.length)).toBeGreaterThan(15);
        } else {
          expect(learnt).toHaveLength(visits.filter(({ day }) => day < start).length);
          expect(Math.abs(scored.length - 60)).toBeLessThan(12);
        }
      }
      expect(built.features.evaluation?.rows).toBe(sides.flatMap(({ scored }) => scored).length);
      const { ids, times: days } = await built.read(built.layout.final.training);
      expect(days).toEqual(of(ids, "day"));
    },
  );

  test("gives the folds of scikit-learn's TimeSeriesSplit", async () => {
    const rows = times(12, (i) => [`2024-01-${30 - i}`, next(), i % 2]);
    const built = await build(await tableOf(["t:date", "x:number", "y:integer"], rows), {
      time_column: "t",
      folds: 3,
    });
    expect(await built.sides()).toEqual([
      { learnt: [9, 10, 11], scored: [6, 7, 8] },
      { learnt: [6, 7, 8, 9, 10, 11], scored: [3, 4, 5] },
      { learnt: [3, 4, 5, 6, 7, 8, 9, 10, 11], scored: [0, 1, 2] },
    ]);
  });

  test("gives every fold a time, though one time has most rows", async () => {
    const table = await tableFrom(visits.map((visit) => ({ ...visit, day: Math.max(36, visit.day) })));
    const sides = await (await build(table, { time_column: "day", folds: 3 })).sides();
    expect(sides.map(({ scored }) => [...new Set(of(scored, "day"))])).toEqual([[37], [38], [39]]);
  });
});

test("weights go with every labelled part, and are no feature", async () => {
  const built = await build(clinic, { weight_column: "n" }, { test: clinic });
  const { final, testing } = built.layout;
  for (const part of [final.training, final.evaluation, testing]) {
    const { ids, weights } = await built.read(part);
    expect(weights).toEqual(of(ids, "n"));
  }
  expect(built.features.inputs.map(({ name }) => name)).toEqual(["person", "day", "x"]);
  expect(built.features.splitting).toEqual({ grouped: false, timed: false, weighted: true });
});

describe("refit", () => {
  test("scores the same hold-out, and saves a model of all rows", async () => {
    const [plain, refitted] = [await build(clinic), await build(clinic, { refit: true })];
    expect(await refitted.sides()).toEqual(await plain.sides());
    expect(refitted.features.evaluation).toEqual(plain.features.evaluation);
    expect(refitted.layout.final).toMatchObject({ training: { rows: visits.length }, evaluation: null });
  });

  test("adds the rows of an evaluation table", async () => {
    const evaluation = await tableFrom(visits.slice(0, 50).map((visit) => ({ ...visit, x: visit.x + 1 })));
    const built = await build(clinic, { refit: true }, { evaluation });
    const all = times(visits.length + 50, (id) => id);
    expect(await built.sides()).toEqual([{ learnt: all.slice(0, -50), scored: all.slice(-50) }]);
    expect((await built.read(built.layout.final.training)).ids).toEqual(all);
    expect(built.features.evaluation).toMatchObject({ method: "dataset", rows: 50 });
  });
});

describe("a search", () => {
  test.each<[Fields, number, object]>([
    [{}, 200_000, { kind: "folds", folds: 5 }],
    [{}, 6000, { kind: "folds", folds: 8 }],
    [{ search: { seconds: 10 } }, 6000, { kind: "folds", folds: 5 }],
    [{}, 250_000, { kind: "holdout", share: 0.1 }],
    [{}, 1_000_000, { kind: "holdout", share: 0.04 }],
    [{ folds: 3 }, 1_000_000, { kind: "folds", folds: 3 }],
    [{ evaluation_fraction: 0.3 }, 100, { kind: "holdout", share: 0.3 }],
  ])("with %j and %i rows", (fields, rows, way) => {
    expect(
      waysToSplit({ search: true, classificators_list: [], ...fields } as never, rows, false)[0],
    ).toEqual(way);
  });

  test("takes as many folds as there are groups", async () => {
    expect((await build(clinic, { search: true, group_by: "n" })).layout.folds).toHaveLength(3);
  });
});

describe("what cannot be split", () => {
  const changed = (change: (visit: (typeof visits)[0], at: number) => object) =>
    visits.map((visit, at) => ({ ...visit, ...change(visit, at) }));

  test.each<[Fields, object[], string, RegExp]>([
    [{ group_by: "persn" }, visits, "unknown_column", /"persn", which group_by names.*Did you mean "person"/],
    [{ group_by: "y" }, visits, "conflicting_fields", /names the label/],
    [{ group_by: "person" }, changed(() => ({ person: "p" })), "invalid_split", /only 1 group/],
    [{ group_by: "person" }, changed(() => ({ person: null })), "invalid_split", /is empty/],
    [{ group_by: "n", folds: 5 }, visits, "invalid_split", /only 3 groups.*"folds" to 3/],
    [{ group_by: "person" }, changed(({ y }) => ({ person: y })), "invalid_split", /all the rows of a class/],
    [{ time_column: "person" }, visits, "invalid_column", /dates, times or numbers.*text/],
    [{ time_column: "day" }, changed(() => ({ day: 1 })), "invalid_split", /only 1 distinct time/],
    [{ time_column: "n", folds: 3 }, visits, "invalid_split", /only 3 distinct times.*"folds" to 2/],
    [
      { time_column: "day" },
      changed((_, at) => (at < 2 ? { day: null } : {})),
      "invalid_split",
      /missing in 2 rows/,
    ],
    [
      { time_column: "day", folds: 2 },
      changed(({ day }) => ({ y: day < 25 ? "a" : "b" })),
      "invalid_split",
      /fold 1 has only the class "a"/,
    ],
    [{ weight_column: "person" }, visits, "invalid_column", /needs numbers/],
    [
      { weight_column: "n" },
      changed((_, at) => (at < 3 ? { n: null } : {})),
      "invalid_weight",
      /missing in 3 rows/,
    ],
    [
      { weight_column: "n" },
      changed((_, at) => (at < 1 ? { n: -1 } : {})),
      "invalid_weight",
      /negative.* 1 row/,
    ],
    [{ weight_column: "n" }, changed(() => ({ n: 0 })), "invalid_weight", /0 in every row/],
    [
      { weight_column: "n" },
      changed(({ y }) => ({ n: y === "sick" ? 0 : 1 })),
      "invalid_split",
      /only the class "well"/,
    ],
    [{ folds: 5 }, changed((_, at) => ({ y: at % 2 })).slice(0, 6), "too_many_folds", /"folds" to 3/],
    [{ folds: 5 }, changed((_, at) => ({ y: at ? "a" : "b" })), "too_many_folds", /"b" has 1 row/],
    [{ search: true, evaluation_fraction: 0 }, visits, "conflicting_fields", /cannot be 0/],
  ])("%j, case %#", async (fields, rows, code, message) => {
    await expect(build(await tableFrom(rows), fields)).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
  });

  test.each<[Fields, RegExp]>([
    [{ group_by: "person" }, /shares 60 groups of "person"/],
    [{ time_column: "day" }, /has 300 rows whose "day" is no later/],
  ])("an evaluation table that breaks %j", async (fields, message) => {
    await expect(build(clinic, fields, { evaluation: clinic })).rejects.toThrow(message);
  });
});

test.each<Fields>([
  {},
  { folds: 3 },
  { task: "regression", label: "x", folds: 3 },
  { evaluation_fraction: 0 },
])("a large table is read in place, and with %j gives the parts that a copy of it does", async (fields) => {
  const rows = times(21_000, (i) => [
    i % 50 ? (i * 7919) % 1000 : null,
    `k${i % 40}`,
    i % 70 ? "abca"[i % 4] : null,
    i,
  ]);
  const table = await tableOf(["x:number", "kind:text", "y:text", "place:number"], rows);
  const parts = [];
  // No row has a copy, but to look for them takes a join, and so a working file.
  for (const drop_duplicates of [false, true]) {
    const built = await build(table, { ...fields, drop_duplicates });
    const all = [built.layout.final, ...built.layout.folds].flatMap(({ training, evaluation }) =>
      [training, evaluation ?? []].flat(),
    );
    parts.push(JSON.stringify([built.features.evaluation, await Promise.all(all.map(built.read))]));
  }
  expect(parts[0] === parts[1]).toBe(true);
});

test("a column named as DuckDB's row number does not become the rows' ids", async () => {
  const table = await tableOf(
    ["File_Row_Number:integer", "y:integer"],
    times(10, (i) => [i % 3, i % 2]),
  );
  const built = await build(table, { evaluation_fraction: 0 });
  expect((await built.read(built.layout.final.training)).ids).toEqual(times(10, (id) => id));
});
