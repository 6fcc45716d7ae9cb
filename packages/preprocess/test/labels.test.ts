import { describe, expect, test } from "vitest";
import { chooseClasses } from "../src/labels.ts";

const counted = (values: (string | number | boolean)[]) =>
  values.map((value, index) => ({ value, count: index + 1 }));
const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);

describe("chooseClasses", () => {
  test("sorts in the label's own type, and the counts along with it", () => {
    expect(chooseClasses("y", counted([10, -1, 9]))).toEqual({ classes: [-1, 9, 10], counts: [2, 3, 1] });
    expect(chooseClasses("y", counted([true, false])).classes).toEqual([false, true]);
    expect(chooseClasses("y", counted(["😀", "ｚ", "a", "B"])).classes).toEqual(["B", "a", "ｚ", "😀"]);
  });

  test("takes 20 numbers, 100 texts, and more numbers that are known to be codes", () => {
    expect(chooseClasses("y", counted(upTo(20))).classes).toHaveLength(20);
    expect(chooseClasses("y", counted(upTo(100).map(String))).classes).toHaveLength(100);
    expect(chooseClasses("y", counted(upTo(26)), true).classes).toHaveLength(26);
  });

  test.each([
    [[], /missing in every training row/],
    [["yes"], /"y" has only one class.*"yes"/],
    [upTo(21), /continuous number/],
    [upTo(101).map(String), /more than 100 classes/],
  ])("refuses what is no label to classify: case %#", (values, message) => {
    expect(() => chooseClasses("y", counted(values))).toThrow(message);
  });
});
