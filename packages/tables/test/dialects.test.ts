import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { dataFile, hasData } from "../../../tests/support/data.ts";
import { savedTables } from "./support/generated.ts";
import { importBytes } from "./support/imports.ts";
import { RESAVED } from "./support/resaved.ts";
import type { SavedFile } from "./support/table.ts";

async function check({ bytes, options, expected, warnings }: SavedFile) {
  const table = await importBytes(bytes, options);
  expect(table.columns.map(({ name, type }) => ({ name, type }))).toEqual(expected.columns);
  expect(table.items).toEqual(expected.rows);
  if (warnings) expect(table.codes).toEqual(warnings);
}

test.for(Object.entries(RESAVED))("the sample comes back from %s", async ([, save]) => check(await save()));

test("a table written in any dialect comes back the same", () =>
  fc.assert(fc.asyncProperty(savedTables, check), { seed: 1, numRuns: 40 }));

test.skipIf(!hasData).for([
  ["titanic/train.csv", 891, 12, "Survived", 1, 342, []],
  ["titanic/test.csv", 418, 11, "Cabin", null, 327, []],
  ["adult/adult.data", 32_561, 15, "column_15", ">50K", 7841, ["no_header"]],
  ["adult/adult.test", 16_281, 15, "column_15", ">50K.", 3846, ["rows_skipped", "no_header"]],
  ["hr/HR_comma_sep.csv", 14_999, 10, "left", 1, 3571, []],
  ["iris/iris.csv", 150, 5, "column_5", "Iris-setosa", 50, ["no_header"]],
  ["wine/winequality-red.csv", 1599, 12, "quality", 3, 10, []],
] as const)("%s has its published counts", async ([file, rows, width, name, value, count, codes]) => {
  const table = await importBytes(readFileSync(dataFile(file)));
  const column = table.columns.find((column) => column.name === name);
  const found = value === null ? column?.missing : column?.top?.find((top) => top.value === value)?.count;
  expect([table.rows, table.columns.length, found, table.codes]).toEqual([rows, width, count, codes]);
});
