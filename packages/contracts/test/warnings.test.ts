import { expect, test } from "vitest";
import { orderWarnings, warningSchema } from "../src/index.ts";

test("warnings are ordered by how much they matter, and those of one code keep their order", () => {
  const given = [
    "columns_ignored 1",
    "constructor",
    "class_imbalance",
    "columns_ignored 2",
    "time_leak",
    "group_leak",
  ];
  const ordered = orderWarnings(given.map((text) => ({ code: text.split(" ")[0] as string, text })));
  expect(ordered.map(({ text }) => text)).toEqual([
    "group_leak",
    "time_leak",
    "class_imbalance",
    "constructor",
    "columns_ignored 1",
    "columns_ignored 2",
  ]);
});

test("a warning of a newer service is read whole", () => {
  const warning = { code: "not_yet_known", message: "Text.", cure: { new_field: [1] } };
  expect(warningSchema.parse(warning)).toEqual(warning);
});
