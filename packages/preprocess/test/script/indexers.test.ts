import { expect, test } from "vitest";
import { lastCodings } from "../../src/script/indexers.ts";
import { spellingOf } from "../../src/script/spellings.ts";

test.each([
  [["<=50K", ">50K"], " >50K.", ">50K"],
  [["Never-married", "Divorced"], "never_married", "Never-married"],
  [["0", "1"], "1.0", "1"],
  [["No", "Yes"], "Y", "Yes"],
  [["A+", "B"], "A-", "A-"],
  [["1", "5"], "-1", "-1"],
  [["1", "5"], ".5", ".5"],
  [["us", "US"], "US", "US"],
  [["us", "US"], "Us", "Us"],
])("among %j, %j is %j", (training, category, expected) => {
  expect(spellingOf(training)(category)).toBe(expected);
});

test.each([
  ["training:ab testing:ba", "ab ba"],
  ["testing:ba training:ab", "ab ba"],
  ["testing:ba training:ab testing:ab", "ab ab"],
  ["testing:ba training,testing:ab", "ab ab"],
  ["7:ab 8:ab 9:ba", "ab ba"],
  ["7:ba training:ab", "ab ba"],
  ["training:ab training:ba", undefined],
  ["7:ab 7:ba", undefined],
])("after the runs %s, the codes are %s", (runs, expected) => {
  const indexings = runs.split(" ").map((run) => {
    const [origins = "", categories = ""] = run.split(":");
    return { output: "c", origins: origins.split(","), categories: [...categories] };
  });
  const found = lastCodings(indexings).get("c");
  expect(found && `${found.training.join("")} ${found.testing.join("")}`).toBe(expected);
});
