import { expect, test } from "vitest";
import { importBytes } from "./support/imports.ts";

test.for([
  [
    "a long row",
    "a,b\n1,2\n3,4\n5,6,x\n",
    ["a", "b", "column_3"],
    [
      [1, 2, null],
      [3, 4, null],
      [5, 6, "x"],
    ],
    ["ragged_rows"],
  ],
  [
    "one column of names",
    "name\nAnn Lee\nBo Li\nRao, Raj\n",
    ["name"],
    [["Ann Lee"], ["Bo Li"], ["Rao, Raj"]],
    ["header_guessed"],
  ],
  ["one column of decimal commas", "price\n1,5\n2,25\n", ["price"], [[1.5], [2.25]], []],
  ["one column with a missing value", 'n\n1\n""\n2\n', ["n"], [[1], [null], [2]], []],
  ["words only", "pet,food\ncat,fish\n", ["pet", "food"], [["cat", "fish"]], ["header_guessed"]],
  [
    "words only that recur",
    "y,n\nn,n\ny,y\ny,n\nn,n\n",
    ["column_1", "column_2"],
    [
      ["y", "n"],
      ["n", "n"],
      ["y", "y"],
      ["y", "n"],
      ["n", "n"],
    ],
    ["no_header"],
  ],
  [
    "? in a first row of data",
    "?,a,1\n2,b,3\n",
    ["column_1", "column_2", "column_3"],
    [
      [null, "a", 1],
      [2, "b", 3],
    ],
    ["no_header"],
  ],
  [
    "years for names",
    "land,2019,2020\nFiji,5,6\n",
    ["land", "2019", "2020"],
    [["Fiji", 5, 6]],
    ["header_guessed"],
  ],
  [
    "pandas' index",
    ",a\n0,x\n1,y\n",
    ["column_1", "a"],
    [
      [0, "x"],
      [1, "y"],
    ],
    ["header_guessed", "columns_renamed"],
  ],
  [
    "R's row names",
    '"a" "b"\n"r" 1 2\n"s" 3 4\n"t" 5 6\n',
    ["column_1", "a", "b"],
    [
      ["r", 1, 2],
      ["s", 3, 4],
      ["t", 5, 6],
    ],
    ["columns_renamed"],
  ],
  [
    "a word in the first row",
    "a,b\nx,soon\ny,1\nz,2\n",
    ["a", "b"],
    [
      ["x", "soon"],
      ["y", "1"],
      ["z", "2"],
    ],
    ["mixed_values"],
  ],
  [
    "a firm called Total",
    "firm,n\nBP,1\nEni,2\nTotal,7\n",
    ["firm", "n"],
    [
      ["BP", 1],
      ["Eni", 2],
      ["Total", 7],
    ],
    [],
  ],
  [
    "spaces between decimal commas",
    `a b\n${"1,5 2,5\n".repeat(9)}`,
    ["a", "b"],
    Array(9).fill([1.5, 2.5]),
    [],
  ],
  [
    "a title of two words",
    "Monthly report\na, b\n1, 2\n1, 2\n",
    ["a", "b"],
    Array(2).fill([1, 2]),
    ["rows_skipped"],
  ],
  [
    "a title above sparse rows",
    "Report\n\n1,2\n3,\n4,\n",
    ["column_1", "column_2"],
    [
      [1, 2],
      [3, null],
      [4, null],
    ],
    ["rows_skipped", "no_header"],
  ],
  [
    "padding",
    'a,b\n x ,1\n" y ", 2\n',
    ["a", "b"],
    [
      ["x", 1],
      [" y ", 2],
    ],
    [],
  ],
  [
    "stray quotes",
    'a,b\n"Big" Al,1\n5" nail,2\n',
    ["a", "b"],
    [
      ['"Big" Al', 1],
      ['5" nail', 2],
    ],
    ["stray_quotes"],
  ],
  [
    "comments with commas",
    "# made by me, today\na,b\n1,2\n3,4\n5,6\n",
    ["a", "b"],
    [
      [1, 2],
      [3, 4],
      [5, 6],
    ],
    ["rows_skipped"],
  ],
] as const)("%s", async ([, text, names, values, codes]) => {
  const table = await importBytes(text);
  expect([table.names, table.values, table.codes]).toEqual([names, values, codes]);
});

test("header and columns override what was detected", async () => {
  expect((await importBytes("1,2\n3,4\n", { header: true })).items).toEqual([{ 1: 3, 2: 4 }]);
  expect((await importBytes("a,b\nc,d\n", { header: false })).rows).toBe(2);
  expect((await importBytes("a,b\n1,2\n", { columns: ["x", "y"] })).items).toEqual([{ x: 1, y: 2 }]);
});

test("a renamed column keeps its own name beside the new one", async () => {
  const { columns } = await importBytes("a,A\n1,2\n");
  expect(columns.map(({ name, original_name }) => [name, original_name])).toEqual([
    ["a", undefined],
    ["A_2", "A"],
  ]);
});

test("detected says how the file was read, and gives the same table as options", async () => {
  const text = "Prices\n\nday;price\n31.01.2024;1,5\n01.02.2024;2\n";
  const table = await importBytes(text);
  const { format, gzip, ...options } = table.detected;
  expect([format, gzip, options]).toEqual([
    "csv",
    false,
    { encoding: "utf-8", delimiter: ";", skip_rows: 2, header: true, decimal: ",", date_format: "%d.%m.%Y" },
  ]);
  expect((await importBytes(text, options)).items).toEqual(table.items);
});

test("an option without effect is reported", async () => {
  expect((await importBytes("a,b\n1,2\n", { sheet: "Sales" })).codes).toEqual(["options_ignored"]);
});
