import { expect, test } from "vitest";
import type { AttributeGroup, Stage } from "../../src/script/run.ts";
import { traceSlots, uniqueNames } from "../../src/script/slots.ts";

const named = (...names: string[]): AttributeGroup => ({
  num_attrs: names.length,
  attrs: { numeric: names.map((name, idx) => ({ idx, name })) },
});
const stage = (
  role: Stage["role"],
  inputs: string[],
  output: string,
  attributes: AttributeGroup | null = null,
) => ({
  role,
  inputs,
  output,
  attributes,
});
const trace = (attributes: AttributeGroup, stages: Stage[]) =>
  traceSlots(attributes, attributes.num_attrs ?? 0, stages).map(({ name, column }) => `${name} < ${column}`);

test("names that repeat are numbered, past those that are in use", () => {
  expect(uniqueNames(["a", "A", "a_2", "a"])).toEqual(["a", "A_3", "a_2", "a_4"]);
});

test("slots without names are numbered from 1", () => {
  expect(trace({ num_attrs: 2 }, [])).toEqual(["feature_1 < feature_1", "feature_2 < feature_2"]);
});

test.each(["features", "renamed_later"])("a scaler that writes %s keeps the columns", (output) => {
  const stages = [
    stage("other", ["city"], "code"),
    stage("encodes", ["code"], "hot"),
    stage("keeps", ["age", "hot"], "raw"),
    stage("scales", ["raw"], output, named("age", "hot_New_York")),
  ];
  expect(trace({ num_attrs: 2 }, stages)).toEqual(["age_scaled < age", "hot_New_York_scaled < city"]);
});

test("word counts go back to their text, and a column that only looks like one of them does not", () => {
  const stages = [
    stage("other", ["review"], "words"),
    stage("other", ["words"], "counts"),
    stage("keeps", ["counts", "counts_total"], "features"),
  ];
  expect(trace(named("counts_0", "counts_total"), stages)).toEqual([
    "counts_0 < review",
    "counts_total < counts_total",
  ]);
});
