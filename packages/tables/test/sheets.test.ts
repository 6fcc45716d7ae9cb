import fc from "fast-check";
import { expect, test } from "vitest";
import { importBytes } from "./support/imports.ts";
import { reports } from "./support/reports.ts";
import { type BookCell, savedBook, workbook } from "./support/writers.ts";

const read = (rows: BookCell[][], ...merges: string[]) =>
  importBytes(savedBook("xlsx", { One: { rows, merges } }));

test.for([
  ["xlsx", 60],
  ["xls", 6],
  ["ods", 6],
] as const)(
  "a table anywhere in an %s sheet, with titles, merges and totals, comes back",
  { timeout: 120_000 },
  ([format, numRuns]) =>
    fc.assert(
      fc.asyncProperty(reports, async ({ sheets, names, values }) => {
        const table = await importBytes(savedBook(format, sheets));
        expect([table.detected.format, table.names, table.values]).toEqual([format, names, values]);
      }),
      { seed: 1, numRuns },
    ),
);

// xlsx has a reader of its own, and SheetJS reads the others.
test.for(["xlsx", "xls", "xlsb", "ods"] as const)(
  "%s gives each kind of cell its type and value",
  async (format) => {
    const row: BookCell[] = [
      1.234,
      true,
      { t: "n", v: 45322, z: "m/d/yy" },
      { t: "n", v: 45322.75, z: "m/d/yy\\ h:mm" },
      { t: "n", v: 501, z: "00000" },
      { t: "n", v: 0.125, z: "0.0%" },
      "Łódź & <co>",
    ];
    const table = await importBytes(savedBook(format, { One: { rows: [[..."abcdefg"], row] } }));
    expect(table.values).toEqual([
      [1.234, true, "2024-01-31", "2024-01-31T18:00:00.000Z", "00501", 0.125, "Łódź & <co>"],
    ]);
  },
);

test("a typed number keeps its value beside texts with decimal commas, in its own column too", async () => {
  const table = await read([
    [null, "a", "b"],
    [null, 1.234, "2,5"],
    [null, "3,75", "1.200"],
    [null, 0.5, 1.125],
  ]);
  expect(table.values).toEqual([
    [1.234, 2.5],
    [3.75, 1200],
    [0.5, 1.125],
  ]);
});

test("cells formatted in different currencies are reported", async () => {
  const money = (v: number, z: string): BookCell => ({ t: "n", v, z });
  const table = await read([
    ["mixed", "euros"],
    [money(1.5, '"$"#,##0.00'), money(1, "[$€-407]0")],
    [money(2, "#,##0.00 [$€-407]"), money(5, '0 "EUR"')],
  ]);
  expect(table.warnings).toMatchObject([{ code: "mixed_currencies", columns: ["mixed"] }]);
});

test("a value merged across fills its columns, and a heading merged across all is no row", async () => {
  const table = await read(
    [["k", "a", "b"], ["x", 1, 2], ["Second half"], ["y", 7], ["z", 4, 5]],
    "A3:C3",
    "B4:C4",
  );
  expect([table.values, table.codes]).toEqual([
    [
      ["x", 1, 2],
      ["y", 7, 7],
      ["z", 4, 5],
    ],
    ["rows_skipped"],
  ]);
});

test("rows merged to twice their height stand once", async () => {
  const table = await read([["k", "n"], ["x", 1], [], ["y", 2]], "A2:A3", "B2:B3");
  expect(table.values).toEqual([
    ["x", 1],
    ["y", 2],
  ]);
});

test("three merged rows of names are joined, above words too", async () => {
  const table = await read(
    [
      ["id", "Home", null, null, null, "Work", null, null, null],
      [null, "Now", null, "Then", null, "Now", null, "Then"],
      [null, ...Array(4).fill(["town", "land"]).flat()],
      [..."abcdefghi"],
      [..."jklmnopqr"],
    ],
    ...["A1:A3", "B1:E1", "F1:I1", "B2:C2", "D2:E2", "F2:G2", "H2:I2"],
  );
  expect([table.rows, table.names[0], table.names[4], table.names[5]]).toEqual([
    2,
    "id",
    "Home Then land",
    "Work Now town",
  ]);
});

test("one merged group is joined to the names below it, and a note to the left is no column", async () => {
  const rows = [
    [null, "k", "Sales", null],
    [null, null, "Q1", "Q2"],
    [null, "x", 1, 2],
    [null, "y", 5, 9],
    [],
    ["Draft"],
  ];
  const table = await read(rows, "B1:B2", "C1:D1");
  expect([table.names, table.rows]).toEqual([["k", "Sales Q1", "Sales Q2"], 2]);
});

test("a total whose formula was never worked out is left out", async () => {
  const rows = [
    ["k", "n"],
    ["x", 1],
    ["y", 5],
    ["Total", { xml: "><f>SUM(B2:B3)</f>" }],
  ];
  expect((await importBytes(workbook({ One: rows }))).values).toEqual([
    ["x", 1],
    ["y", 5],
  ]);
});

test.for([
  [
    "Contents",
    [
      ["sheet", "holds", "rows"],
      ["Big", "sales", 2],
      ["Old", "sales", 9],
    ],
    "Big",
  ],
  [
    "Sheet1",
    [
      ["Title:", "Sales"],
      ["By:", "Accounts"],
    ],
    "Big",
  ],
  [
    "Prices",
    [
      ["item", "price"],
      ["tea", 2],
      ["jam", 3],
    ],
    "Prices",
  ],
  [
    "Front",
    [
      ["Team", "Accounts"],
      ["Period", "Spring"],
      ["Final", "yes"],
    ],
    "Big",
  ],
] as const)("a first sheet %s is passed over only if it is a cover", async ([name, rows, chosen]) => {
  const big = [[..."abc"], [1, 2, 3], [4, 5, 7], [2, 9, 1], [8, 8, 3]];
  const table = await importBytes(workbook({ [name]: rows.map((row) => [...row]), Big: big }));
  expect(table.detected.sheet).toBe(chosen);
});
