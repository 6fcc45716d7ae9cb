import { readFileSync } from "node:fs";
import { buildRequestSchema } from "@modelbuilder/contracts";
import { describe, expect, test } from "vitest";
import { dataFile, hasData } from "../../../tests/support/data.ts";
import { random as generator } from "../../../tests/support/jobs.ts";
import { examineClasses, findRecoding, findSkew, type SampleColumn } from "../src/diagnostics/index.ts";
import { findLeaks } from "../src/diagnostics/leaks.ts";

type Values = SampleColumn["values"];

const random = generator(7);
const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
const pick = (count: number) => Math.floor(random() * count);
const times = <T>(count: number, make: (row: number) => T) =>
  Array.from({ length: count }, (_, row) => make(row));
const number = (values: Values, name = "x"): SampleColumn => ({ name, kind: "number", values });
const category = (values: Values, name = "x"): SampleColumn => ({ name, kind: "category", values });
const request = buildRequestSchema.parse({ training_filename: "t" });
const leakWarnings = (columns: SampleColumn[], labels: number[]) =>
  findLeaks(columns, labels, { request, label: { name: "y", classes: [...new Set(labels)] } });
const leaks = async (columns: SampleColumn[], labels: number[]) =>
  (await leakWarnings(columns, labels)).flatMap((warning) => warning.columns);

describe("label_leak", () => {
  const labels = times(2000, () => Number(random() < 0.3));

  test("names the label itself, however few the rows", async () => {
    expect(await leakWarnings([number([0, 1], "y")], [0, 1])).toMatchObject([
      { code: "label_leak", columns: ["y"] },
    ]);
  });

  test.each<[string, SampleColumn]>([
    ["a copy in other words", category(labels.map((label) => (label ? "gone" : "here")))],
    [
      "a copy that is wrong in one row of 200",
      number(labels.map((label, row) => (row % 200 ? label : 1 - label))),
    ],
    ["a number with a threshold", number(labels.map((label) => label + random()))],
    ["a number with one class in its middle", number(labels.map((y) => (y ? 1 : 2 * pick(2)) + random()))],
    ["codes in no order", number(labels.map((label) => 2 * pick(40) + label))],
    ["a number that only one class has", number(labels.map((label) => (label ? normal() : null)))],
    [
      "a remark that only one class has",
      category(labels.map((label, row) => (label ? `note ${row}` : null))),
    ],
  ])("finds %s", async (_, column) => {
    expect(await leaks([number(times(2000, normal), "noise"), column], labels)).toEqual(["x"]);
  });

  test("says when being missing is the giveaway", async () => {
    const [warning] = await leakWarnings([number(labels.map((label) => (label ? normal() : null)))], labels);
    expect(warning?.message).toMatch(/"x" \(100% right, just from whether it is missing\)/);
  });

  test("spares a strong feature", async () => {
    // Two unit normals 3.76 apart can be told apart 97% of the time.
    expect(await leaks([number(labels.map((label) => 3.76 * label + normal()))], labels)).toEqual([]);
  });

  test("spares an identifier, unless it gives the label away as a number", async () => {
    const sorted = labels.toSorted();
    const ids = sorted.map((_, row) => row);
    expect(await leaks([category(ids)], sorted)).toEqual([]);
    expect(await leaks([number(ids)], labels)).toEqual([]);
    expect(await leaks([number(ids)], sorted)).toEqual(["x"]);
  });

  test("does not learn a measurement by heart where rows repeat", async () => {
    const values = times(300, normal);
    const rows = times(3000, () => pick(300));
    const repeated = rows.map((row) => labels[row] as number);
    expect(await leaks([number(rows.map((row) => values[row] as number))], repeated)).toEqual([]);
  });

  test("finds the number that 50 classes were cut from", async () => {
    const values = times(1000, () => random() * 50);
    expect(await leaks([number(values)], values.map(Math.floor))).toEqual(["x"]);
  });

  test("weighs a rare class as much as a common one", async () => {
    const rare = times(100_000, (row) => Number(row % 5000 === 0));
    const half = rare.map((label, row) => label * Number(row % 10_000 === 0));
    expect(await leaks([number(half, "half"), number(rare, "all")], rare)).toEqual(["all"]);
  });

  test("is not put off by a class of one row", async () => {
    const withSingle = [...labels, 2];
    expect(await leaks([category(withSingle.map(String))], withSingle)).toEqual(["x"]);
  });

  test.each([6, 12, 20, 40])("raises no alarm for 2,500 columns of noise in %i rows", async (rows) => {
    const columns = times(2500, (index) =>
      number(times(rows, index % 2 ? normal : () => pick(2)), `x${index}`),
    );
    expect(
      await leaks(
        columns,
        times(rows, (row) => row % 2),
      ),
    ).toEqual([]);
  });

  test("finds a copy in 24 rows, and one among 2,500 columns", async () => {
    const few = times(24, (row) => row % 2);
    expect(await leaks([number(few)], few)).toEqual(["x"]);
    const some = labels.slice(0, 150);
    const noise = times(2500, (index) => number(times(150, normal), `x${index}`));
    expect(await leaks([...noise, number(some.map((label) => label + random()))], some)).toEqual(["x"]);
  });

  test.skipIf(!hasData)("spares every measurement of iris", async () => {
    const rows = readFileSync(dataFile("iris/iris.csv"), "utf8")
      .trim()
      .split(/\r?\n/)
      .map((line) => line.split(","));
    const species = [...new Set(rows.map((row) => row[4]))];
    const columns = times(4, (index) =>
      number(
        rows.map((row) => Number(row[index])),
        `x${index}`,
      ),
    );
    expect(
      await leaks(
        columns,
        rows.map((row) => species.indexOf(row[4])),
      ),
    ).toEqual([]);
  });
});

describe("train_test_skew", () => {
  const skew = (training: SampleColumn, testing: Values) =>
    findSkew([training], [{ ...training, values: testing }])[0]?.message;

  test("finds other units, other spellings and a column gone missing", () => {
    const metres = number(times(500, () => 1.6 + pick(3) / 10));
    expect(
      skew(
        metres,
        times(30, () => 170),
      ),
    ).toContain('"x" (mostly 1.6 to 1.8 in training and 170 in test)');
    expect(
      skew(
        metres,
        times(100, () => null),
      ),
    ).toContain("missing in 0% of training rows and 100% of test rows");
    const answers = category(times(400, (row) => (row % 4 ? "no" : "yes")));
    expect(
      skew(
        answers,
        times(100, (row) => (row % 4 ? "No" : "Yes")),
      ),
    ).toContain("new value in 0% of training");
  });

  test("spares a small shift, however sure, and columns of names", () => {
    expect(
      skew(
        number(times(5000, normal)),
        times(5000, () => normal() + 0.5),
      ),
    ).toBeUndefined();
    expect(
      skew(
        category(times(500, (row) => `a${row}`)),
        times(500, (row) => `b${row}`),
      ),
    ).toBeUndefined();
  });

  test.each([1, 3, 10, 30])("spares the sampling noise of %i test rows", (rows) => {
    const table = (count: number) =>
      times(400, (index) =>
        index % 2
          ? number(times(count, normal), `x${index}`)
          : category(
              times(count, () => pick(8)),
              `x${index}`,
            ),
      );
    expect(findSkew(table(50), table(rows))).toEqual([]);
  });

  test("finds a category with two codes, and a code with two categories", () => {
    const recode = (testing: string[]) =>
      findRecoding([{ name: "port", training: ["S", "C"], testing }])[0]?.message;
    expect(recode(["C", "S"])).toContain('"port" ("C" is 1 in training and 0 in test)');
    expect(recode(["S", "Q"])).toContain('"port" (1 means "C" in training and "Q" in test)');
    expect(recode(["S", "C", "Q"])).toContain('"port" (2 means nothing in training and "Q" in test)');
    expect([recode(["S"]), recode(["S", "C"])]).toEqual([undefined, undefined]);
  });
});

describe("the classes", () => {
  const examine = (counts: Record<string, number>, fields = {}) => {
    const classes = Object.keys(counts);
    const found = {
      label: "y",
      classes,
      training_counts: Object.values(counts),
      positive: classes.length === 2 ? 1 : null,
    };
    return examineClasses(found, { ...request, ...fields });
  };

  test("class_imbalance starts at one row in ten", () => {
    expect(examine({ no: 760, yes: 240 })).toEqual([]);
    expect(examine({ no: 900, yes: 100 })[0]?.message).toMatch(/"yes" has 100 .*10%.*balance_classes/);
    expect(examine({ no: 900, yes: 100 }, { balance_classes: true })[0]?.message).not.toContain(
      "balance_classes",
    );
  });

  test("class_imbalance advises positive_class where the common class is positive by default", () => {
    expect(examine({ broken: 40, sound: 900 })[0]?.cure).toEqual({ positive_class: "broken" });
    expect(examine({ broken: 40, sound: 900 }, { positive_class: "sound" })[0]?.cure).toBeUndefined();
    expect(examine({ no: 900, yes: 40 })[0]?.cure).toBeUndefined();
  });

  test.each<[Record<string, number>, unknown[]]>([
    [{ Cat: 9, "cat ": 3, cat: 50, dog: 50 }, [{ from: ["Cat", "cat "], to: "cat" }]],
    [{ "on hold": 50, on_hold: 20, OnHold: 9, done: 50 }, [{ from: ["on_hold", "OnHold"], to: "on hold" }]],
    [{ ">50K": 50, ">50K.": 20, "<=50K": 50 }, [{ from: [">50K."], to: ">50K" }]],
    [{ payé: 50, paye: 20, dû: 50 }, [{ from: ["paye"], to: "payé" }]],
    [{ Y: 9, yes: 50, no: 50 }, [{ from: ["Y"], to: "yes" }]],
    [{ "2": 50, "2.0": 9, other: 50 }, [{ from: ["2.0"], to: "2" }]],
    [
      { approved: 90, aproved: 3, apporved: 2, refused: 50 },
      [{ from: ["aproved", "apporved"], to: "approved" }],
    ],
    [{ good: 50, bad: 50, "?": 9, "#N/A": 7 }, [{ from: ["?", "#N/A"], to: null }]],
  ])("similar_classes mends %j", (counts, relabel) => {
    expect(examine(counts)).toMatchObject([{ code: "similar_classes", cure: { relabel } }]);
  });

  test.each([
    ["A+", "A-", "A", "AB+"],
    ["1.5", "15", "-15", "1 5"],
    ["typical", "atypical", "none", "unknown"],
    ["class_a", "class_b", "level1", "level2"],
    ["male", "female", "C", "C++", "C#"],
    ["+", "-", "0"],
    ["NA", "EU"],
    [..."abcdefABCDEF"],
  ])("similar_classes spares %s and %s", (...classes) => {
    const found = examine(Object.fromEntries(classes.map((name, at) => [name, at ? 20 : 150])));
    expect(found).toEqual([]);
  });

  test("a second cure keeps the first, and a script gets none", () => {
    const counts = { open: 50, Open: 20, shut: 50 };
    expect(examine(counts, { relabel: [{ from: ["o"], to: "Open" }] })[0]?.cure?.relabel).toEqual([
      { from: ["o"], to: "open" },
      { from: ["Open"], to: "open" },
    ]);
    expect(examine(counts, { preprocessor_code: "" })[0]).not.toHaveProperty("cure");
  });
});
