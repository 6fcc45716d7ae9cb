import { expect, test } from "vitest";
import { scoreSpread } from "../src/importances.ts";

test("a column counts by how much it moves the score, not by the size of its weights", () => {
  const sample = [
    { indices: null, values: [1e9 + 1, 1, 0] },
    { indices: [0, 2], values: [1e9 + 3, 1] },
  ];
  expect(Object.fromEntries(scoreSpread([[-2, 100, 101]], ["time", "town", "town"], sample))).toEqual({
    time: 2,
    town: 0.5,
  });
});
