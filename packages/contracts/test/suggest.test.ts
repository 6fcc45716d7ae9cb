import { expect, test } from "vitest";
import { suggest } from "../src/index.ts";

test.each([
  ["Y", 'Did you mean "y"? Valid choices: x, y.'],
  ["label", "Valid choices: x, y."],
  ["", "Valid choices: x, y."],
])("the name %j is answered with: %s", (given, text) => {
  expect(suggest(given, ["x", "y"])).toBe(text);
});
