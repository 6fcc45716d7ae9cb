import type { ColumnType } from "@modelbuilder/contracts";
import { expect, test } from "vitest";
import { assembledRecipe, compileRecipe, type Reading, wordsOf } from "../src/recipe/index.ts";

const MISSING = -1;

function reader(type: ColumnType, part?: Reading["part"], name = "x") {
  const compiled = compileRecipe({
    format: 1,
    inputs: [{ id: "0", name, type, size: 2 }],
    steps: [],
    encoding: {
      numbers: [{ kind: "value", of: { column: "0", part }, fill: MISSING, center: 0, scale: 1 }],
      indicators: [],
    },
  });
  return (row: Record<string, unknown>) => compiled(row)[0];
}

test.each<[ColumnType, Reading["part"], unknown, number]>([
  ["integer", undefined, 2.5, 2.5],
  ["number", undefined, " 1e3 ", 1000],
  ["number", undefined, "NA", MISSING],
  ["number", undefined, "None", MISSING],
  ["integer", undefined, "#DIV/0!", MISSING],
  ["date", "month", "NaT", MISSING],
  ["number", undefined, null, MISSING],
  ["number", undefined, true, 1],
  ["integer", undefined, false, 0],
  ["integer", undefined, "9007199254740993", 2 ** 53],
  ["boolean", undefined, "Yes", 1],
  ["boolean", undefined, 0, 0],
  ["date", "time", "1970-01-02T23:00:00Z", 86_400],
  ["date", "weekday", "2024-01-07", 6],
  ["timestamp", "hour", "2024-03-01T01:30:00+02:00", 23],
  ["timestamp", "month", "2024-03-01 01:30", 3],
  ["timestamp", "time", "1969-12-31T23:59:59.500Z", -1],
  ["vector", 1, [1, 2], 2],
  ["vector", 1, [1, null], MISSING],
])("reads a %s (%s) from %j", (type, part, x, expected) => {
  expect(reader(type, part)({ x })).toBe(expected);
});

test.each<[ColumnType, unknown]>([
  ["number", "abc"],
  ["number", "0x10"],
  ["number", [1]],
  ["boolean", 2],
  ["text", { a: 1 }],
  ["date", "2023-02-30"],
  ["date", "2023-13-01"],
  ["date", 20230101],
  ["vector", [1]],
  ["vector", [1, "a"]],
])("refuses as a %s the value %j", (type, x) => {
  expect(() => reader(type)({ x })).toThrow(
    expect.objectContaining({ code: "invalid_value", message: expect.stringContaining('"x"') }),
  );
});

test("takes nothing from a row's prototype", () => {
  expect(reader("number", undefined, "constructor")({})).toBe(MISSING);
  expect(reader("number", undefined, "__proto__")(JSON.parse('{"__proto__": 4}'))).toBe(4);
});

test("a script's model takes every feature by name", () => {
  const compiled = compileRecipe(assembledRecipe(["a", "b"].map((name) => ({ name, column: name }))));
  expect([...compiled({ b: 2, a: 1, other: "x" })]).toEqual([1, 2]);
  expect(() => compiled({ a: 1 })).toThrow('"b" is missing');
});

test("finds words in any script", () => {
  expect(wordsOf("Don't stop, ΟΔΟΣ 42x: 東京abc नमस्ते")).toEqual([
    "don",
    "t",
    "stop",
    "οδοσ",
    "42x",
    "東",
    "京",
    "abc",
    "नमस्ते",
  ]);
});

test("keeps apart integer categories that a double would merge", () => {
  const labels = ["9007199254740993", "9007199254740992", "7"];
  const compiled = compileRecipe({
    format: 1,
    inputs: [{ id: "0", name: "x", type: "integer" }],
    steps: [
      { op: "index", input: "0", output: "1", type: "integer", labels },
      { op: "assemble", inputs: [{ id: "1", fill: 0 }], output: "2" },
    ],
    encoding: { vector: "2" },
  });
  expect([...labels, 2 ** 53, 7, "9007199254740995"].map((x) => compiled({ x })[0])).toEqual([
    0, 1, 2, 1, 2, 3,
  ]);
});
