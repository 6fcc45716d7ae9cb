import { type BuildRequestInput, buildRequestSchema, type Scalar } from "@modelbuilder/contracts";
import { describe, expect, test } from "vitest";
import { chooseTarget } from "../src/target/index.ts";
import { build, tableOf } from "./local.ts";
import { random, times } from "./recipe/support.ts";

type Fields = Partial<BuildRequestInput>;

const upTo = (count: number, first = 0) => times(count, (index) => first + index);
const [SEARCH, NUMBER] = [{ search: true }, { task: "regression" }] as const;

function choose(values: Scalar[], fields: Fields = {}, { count = 10, isCoded = false, infinite = 0 } = {}) {
  const request = buildRequestSchema.parse({ training_filename: "t", classificators_list: [], ...fields });
  const counted = values.map((value) => ({ value, count }));
  return chooseTarget(request, {
    name: "y",
    values: counted,
    rows: count * values.length,
    isCoded,
    infinite,
  });
}

describe("classes", () => {
  test("are sorted in the label's own type", () => {
    expect(choose([10, -1, 9]).target.classes).toEqual([-1, 9, 10]);
    expect(choose([true, false]).target.classes).toEqual([false, true]);
    expect(choose(["😀", "ｚ", "a", "B"]).target.classes).toEqual(["B", "a", "ｚ", "😀"]);
  });

  test("may be 20 numbers, 100 texts, and 100 numbers that are known to be codes", () => {
    expect(choose(upTo(20)).target.classes).toHaveLength(20);
    expect(choose(upTo(100).map(String)).target.classes).toHaveLength(100);
    expect(choose(upTo(26), {}, { isCoded: true }).target.classes).toHaveLength(26);
    expect(choose(upTo(100), { task: "classification" }).target.classes).toHaveLength(100);
  });
});

test.each<[Scalar[], Fields, string, RegExp]>([
  [[], {}, "no_labels", /missing in every training row/],
  [["yes"], {}, "one_class", /"y" has only one class.*"yes"/],
  [upTo(21), {}, "continuous_label", /"task" to "regression".*"task" to "classification"/],
  [upTo(101).map(String), {}, "too_many_classes", /more than 100 classes/],
  [upTo(101), { task: "classification" }, "too_many_classes", /"regression"/],
  [["1", "low"], NUMBER, "invalid_label", /text, such as "low"/],
  [[true, false], NUMBER, "invalid_label", /true and false/],
  [[3.5], NUMBER, "constant_label", /is 3.5 in every training row/],
  [
    upTo(3),
    { ...NUMBER, threshold: 0, calibrate: true },
    "conflicting_fields",
    /threshold and calibrate can only/,
  ],
  [upTo(3), { ...NUMBER, positive_class: false }, "conflicting_fields", /positive_class/],
  [upTo(3), { ...NUMBER, classificators_list: ["lr", "nb"] }, "wrong_task", /nb predicts classes only/],
  [upTo(3), { ...NUMBER, metric: "auc" }, "conflicting_fields", /auc does not score a regression/],
  [upTo(3), { metric: "rmse" }, "conflicting_fields", /"task" to "regression"/],
  [["a", "b"], { positive_class: "c" }, "unknown_class", /"c".*are "a" and "b"/],
  [upTo(3), { positive_class: 1 }, "invalid_request", /two classes, but "y" has 3/],
  [upTo(3), { threshold: 0.3 }, "invalid_request", /threshold needs/],
])("a label that does not fit is refused: case %#", (values, fields, code, message) => {
  expect(() => choose(values, fields)).toThrow(
    expect.objectContaining({ code, message: expect.stringMatching(message) }),
  );
});

test("an infinite label is refused", () => {
  expect(() => choose([1, Number.POSITIVE_INFINITY], NUMBER, { infinite: 2 })).toThrow(
    "infinite in 2 training rows",
  );
});

test.each<[string, Scalar[], number, string, boolean]>([
  ["words", ["a", "b", "c"], 10, "classification", false],
  ["two fractions", [0.5, 1.5], 10, "classification", false],
  ["three codes", upTo(3), 10, "classification", false],
  ["marks from 3 to 9", upTo(7, 3), 10, "classification", true],
  ["letters numbered 1 to 26", upTo(26, 1), 10, "classification", true],
  ["ages", upTo(60, 18), 10, "regression", true],
  ["a dozen prices", upTo(12).map((n) => 1000 * n), 1, "regression", true],
  ["half stars", upTo(9).map((n) => n / 2), 10, "regression", true],
  ["lengths", upTo(30).map((n) => n / 7), 1, "regression", false],
  ["many whole numbers", upTo(101), 10, "regression", false],
])("a search guesses the task for %s", (_, values, count, task, isInDoubt) => {
  const { target, warnings } = choose(values, SEARCH, { count });
  expect(target.task).toBe(task);
  const cure = { task: task === "regression" ? "classification" : "regression" };
  expect(warnings).toMatchObject(isInDoubt ? [{ code: "task_guessed", cure }] : []);
});

test("a search takes the task that its other fields imply", () => {
  expect(choose(upTo(3), { ...SEARCH, metric: "mae" })).toMatchObject({
    target: { task: "regression" },
    warnings: [],
  });
  expect(choose(upTo(60, 18), { ...SEARCH, balance_classes: true }).target.task).toBe("classification");
});

describe("the positive class", () => {
  const table = (type: string, rare: Scalar, common: Scalar) =>
    tableOf(
      ["x:integer", "w:integer", `y:${type}`],
      times(40, (i) => [i % 7, i < 10 ? 9 : 1, i < 10 ? rare : common]),
    );

  test.each<[string, Scalar, Scalar, Fields, number]>([
    ["text", "fraud", "ok", {}, 1],
    ["text", "fraud", "ok", SEARCH, 0],
    ["text", "fraud", "ok", { ...SEARCH, weight_column: "w" }, 1],
    ["text", "fraud", "ok", { positive_class: "fraud" }, 0],
    ["integer", 0, 1, { positive_class: "0" }, 0],
    ["boolean", false, true, { positive_class: "False" }, 0],
  ])("of %s %j and %j with %j", async (type, rare, common, fields, positive) => {
    expect((await build(await table(type, rare, common), fields)).features.positive).toBe(positive);
  });
});

describe("a number", () => {
  const next = random(2);
  const rows = [2, 4, null, 4, 4, 5, 5, 7, 9].map((y, i) => [next(), i === 0 ? 3 : 1, y]);
  const columns = ["x:number", "w:integer", "y:integer"];

  test("is its own label, and rows without one are left out", async () => {
    const test = await tableOf(
      ["x:number", "w:integer", "y:text"],
      [
        [1, 1, "2.5"],
        [2, 1, "much"],
        [3, 1, "7"],
      ],
    );
    const built = await build(await tableOf(columns, rows), { ...NUMBER, evaluation_fraction: 0 }, { test });
    expect(built.features).toMatchObject({
      task: "regression",
      classes: [],
      training_counts: [],
      positive: null,
      label_summary: { mean: 5, std: 2, min: 2, max: 9 },
      test_labelled: true,
    });
    expect((await built.read(built.layout.final.training)).labels).toEqual([2, 4, 4, 4, 5, 5, 7, 9]);
    expect((await built.read(built.layout.testing)).labels).toEqual([2.5, null, 7]);
    expect(built.warning("missing_labels")?.count).toBe(1);
    expect(built.warning("unknown_test_labels")?.message).toContain('no finite number: "much"');
  });

  test("is summed up with its weights", async () => {
    const { features } = await build(await tableOf(columns, rows), {
      ...NUMBER,
      folds: 2,
      weight_column: "w",
    });
    // numpy.average of the labels, and of their squared distances from that.
    expect(features.label_summary).toMatchObject({ mean: 4.4, std: expect.closeTo(Math.sqrt(4.64), 12) });
  });
});
