import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { dataFile, hasData } from "../../../tests/support/data.ts";
import { random as generator } from "../../../tests/support/jobs.ts";
import {
  findImbalance,
  findLeaks,
  findRecoding,
  findSkew,
  type SampleColumn,
} from "../src/diagnostics/index.ts";

type Values = SampleColumn["values"];

const random = generator(7);
const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
const pick = (count: number) => Math.floor(random() * count);
const times = <T>(count: number, make: (row: number) => T) =>
  Array.from({ length: count }, (_, row) => make(row));
const number = (values: Values, name = "x"): SampleColumn => ({ name, kind: "number", values });
const category = (values: Values, name = "x"): SampleColumn => ({ name, kind: "category", values });
const leaks = (columns: SampleColumn[], labels: number[]) =>
  findLeaks(columns, labels, "y").flatMap((warning) => warning.columns);

describe("label_leak", () => {
  const labels = times(2000, () => Number(random() < 0.3));

  test("names the label itself, however few the rows", () => {
    expect(findLeaks([number([0, 1], "y")], [0, 1], "y")).toMatchObject([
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
  ])("finds %s", (_, column) => {
    expect(leaks([number(times(2000, normal), "noise"), column], labels)).toEqual(["x"]);
  });

  test("says when being missing is the giveaway", () => {
    const [warning] = findLeaks([number(labels.map((label) => (label ? normal() : null)))], labels, "y");
    expect(warning?.message).toMatch(/"x" \(100% right, just from whether it is missing\)/);
  });

  test("spares a strong feature", () => {
    // Two unit normals 3.76 apart can be told apart 97% of the time.
    expect(leaks([number(labels.map((label) => 3.76 * label + normal()))], labels)).toEqual([]);
  });

  test("spares an identifier, unless it gives the label away as a number", () => {
    const sorted = labels.toSorted();
    const ids = sorted.map((_, row) => row);
    expect(leaks([category(ids)], sorted)).toEqual([]);
    expect(leaks([number(ids)], labels)).toEqual([]);
    expect(leaks([number(ids)], sorted)).toEqual(["x"]);
  });

  test("does not learn a measurement by heart where rows repeat", () => {
    const values = times(300, normal);
    const rows = times(3000, () => pick(300));
    const repeated = rows.map((row) => labels[row] as number);
    expect(leaks([number(rows.map((row) => values[row] as number))], repeated)).toEqual([]);
  });

  test("finds the number that 50 classes were cut from", () => {
    const values = times(1000, () => random() * 50);
    expect(leaks([number(values)], values.map(Math.floor))).toEqual(["x"]);
  });

  test("weighs a rare class as much as a common one", () => {
    const rare = times(100_000, (row) => Number(row % 5000 === 0));
    const half = rare.map((label, row) => label * Number(row % 10_000 === 0));
    expect(leaks([number(half, "half"), number(rare, "all")], rare)).toEqual(["all"]);
  });

  test("is not put off by a class of one row", () => {
    const withSingle = [...labels, 2];
    expect(leaks([category(withSingle.map(String))], withSingle)).toEqual(["x"]);
  });

  test.each([6, 12, 20, 40])("raises no alarm for 2,500 columns of noise in %i rows", (rows) => {
    const columns = times(2500, (index) =>
      number(times(rows, index % 2 ? normal : () => pick(2)), `x${index}`),
    );
    expect(
      leaks(
        columns,
        times(rows, (row) => row % 2),
      ),
    ).toEqual([]);
  });

  test("finds a copy in 24 rows, and one among 2,500 columns", () => {
    const few = times(24, (row) => row % 2);
    expect(leaks([number(few)], few)).toEqual(["x"]);
    const some = labels.slice(0, 150);
    const noise = times(2500, (index) => number(times(150, normal), `x${index}`));
    expect(leaks([...noise, number(some.map((label) => label + random()))], some)).toEqual(["x"]);
  });

  test.skipIf(!hasData)("spares every measurement of iris", () => {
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
      leaks(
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

test("class_imbalance starts at one row in ten", () => {
  expect(findImbalance(["no", "yes"], [760, 240])).toEqual([]);
  expect(findImbalance(["no", "yes"], [900, 100])[0]?.message).toMatch(
    /"yes" has 100 .*10%.*balance_classes/,
  );
  expect(findImbalance(["no", "yes"], [900, 100], true)[0]?.message).not.toContain("balance_classes");
});
