import { expect, test } from "vitest";
import { importBytes } from "./support/imports.ts";

const DATA = "a,1,2,3,4,no\nb,5,6,7,9,yes\nc,2,8,1,5,no\n";
const JOINED = ["id", "In Q1", "In Q2", "Out Q1", "Out Q2", "y"];

test.for([
  ["single names above", "id,In,,Out,,y\n,Q1,Q2,Q1,Q2,\n", JOINED],
  ["single names below", ",In,,Out,,\nid,Q1,Q2,Q1,Q2,y\n", JOINED],
  ["repeated groups", ",In,In,Out,Out,\nid,Q1,Q2,Q1,Q2,y\n", JOINED],
  [
    "years below",
    "id,In,,Out,,y\n,2023,2024,2023,2024,\n",
    ["id", "In 2023", "In 2024", "Out 2023", "Out 2024", "y"],
  ],
  [
    "years above",
    ",2023,,2024,,\nid,H1,H2,H1,H2,y\n",
    ["id", "2023 H1", "2023 H2", "2024 H1", "2024 H2", "y"],
  ],
] as const)("two rows of names with %s are joined", async ([, header, names]) => {
  const table = await importBytes(header + DATA);
  expect([table.names, table.rows, table.codes]).toEqual([names, 3, ["header_joined"]]);
  const { format, gzip, ...options } = table.detected;
  expect((await importBytes(header + DATA, options)).items).toEqual(table.items);
});

test("pandas' row for the name of its index is one of the rows of names", async () => {
  const table = await importBytes(",In,In,Out\n,a,b,a\nid,,,\nx,1,2,7\ny,5,9,1\nz,3,4,2\n");
  expect([table.names, table.rows]).toEqual([["id", "In a", "In b", "Out a"], 3]);
});

test("header_rows says how many rows hold the names", async () => {
  const text = `Report\n\nWho,In,,Out,,Aim\nid,a,b,c,d,y\n${DATA}`;
  expect((await importBytes(text)).names).toEqual([..."id a b c d y".split(" ")]);
  const joined = await importBytes(text, { header_rows: 2 });
  expect([joined.names, joined.rows]).toEqual([["Who id", "In a", "In b", "Out c", "Out d", "Aim y"], 3]);
  expect((await importBytes("a,b\nkg,cm\n1,2\n3,4\n5,6\n", { header_rows: 1 })).rows).toBe(4);
  expect((await importBytes("a,b\nc,d\ne,f\n", { header_rows: 2 })).items).toEqual([
    { "a c": "e", "b d": "f" },
  ]);
  expect((await importBytes("a,b\n1,2\n", { header_rows: 0 })).rows).toBe(2);
});

test.for([
  ["units in words", "name,age,pay\ntext,years,euros a month\n", 3],
  ["one unit twice", "name,left,right\nfirst name,kg,kg\n", 3],
  [
    "questions and ids",
    'Q1,Q2,Q3\nYour name?,Your age?,Your pay?\n"{""id"":1}","{""id"":2}","{""id"":3}"\n',
    3,
  ],
  ["a person who gave no answers", "name,age,pay\nDee,unknown,refused\n", 4],
] as const)("the rows below the names: %s", async ([, top, rows]) => {
  const table = await importBytes(`${top}Al,31,40\nBo,45,52\nCy,28,77\n`);
  expect([table.rows, table.types[1], table.codes]).toEqual(
    rows === 3 ? [3, "integer", ["rows_skipped"]] : [4, "text", ["mixed_values"]],
  );
});
