import { expect, test } from "vitest";
import { importBytes, refusal } from "./support/imports.ts";
import { parquetOf, workbook } from "./support/writers.ts";

test("JSON keeps late keys, repeated keys, nested values and the order of keys", async () => {
  const table = await importBytes(
    '{"z":1,"7":{"a":"x"},"m":1,"tags":["a"]}\n{"z":2,"z":3,"m":"x","late":NaN,"tags":[]}\n',
  );
  expect(table.names).toEqual(["z", "7.a", "m", "tags", "z_2", "late"]);
  expect(table.values).toEqual([
    [1, "x", "1", '["a"]', null, null],
    [2, null, "x", "[]", 3, "NaN"],
  ]);
});

test("JSON's quoted numbers stay text, unless it quotes everything", async () => {
  const typed = await importBytes('[{"zip":"90210","n":1,"note":""}]');
  expect([typed.values, typed.codes]).toEqual([[["90210", 1, ""]], ["numbers_as_text"]]);
  expect((await importBytes('[{"zip":"90210","n":"1","note":""}]')).values).toEqual([[90210, 1, null]]);
});

test("JSON records are whole across the pieces in which they are read", async () => {
  const records = Array.from({ length: 5000 }, (_, id) => ({ id, text: `é"\\${"😀".repeat(id % 60)}` }));
  expect((await importBytes(JSON.stringify(records, null, 1))).items).toEqual(records);
});

test("a sheet's cells are read as they are shown", async () => {
  const row = [
    { xml: 's="2"><v>501</v>' },
    { xml: 's="3"><v>0.5625</v>' },
    { xml: 's="1"><v>0</v>' },
    { xml: 't="inlineStr"><is><r><t>a_x000A_</t></r><r><t>b</t></r><rPh><t>guide</t></rPh></is>' },
    { xml: "><f>1+1</f><v>2</v>" },
    "1,5",
    { xml: "><f>1+2</f>" },
  ];
  const table = await importBytes(workbook({ One: [[..."abcdefg"], row] }, 'date1904="1"'));
  expect(table.values).toEqual([["00501", "13:30:00", "1904-01-01", "a\nb", 2, 1.5, null]]);
  expect(table.codes).toEqual(["formulas_not_computed", "text_as_numbers"]);
});

test("a sheet's margin is no column, and what stands in it further down is kept", async () => {
  const rows = Array.from({ length: 3000 }, (_, at) => [null, at, 1]);
  const bytes = workbook({ One: [[null, "a", "b"], ...rows, ["note", 5, 1]] });
  const table = await importBytes(bytes, { types: [{ column: "b", type: "text" }] });
  expect(table.items.at(-1)).toEqual({ a: 5, b: "1", column_3: "note" });
});

test("sheet chooses by name or number", async () => {
  const bytes = workbook({ Old: [["a"], [1]], New: [["b"], [2]] });
  expect((await importBytes(bytes, { sheet: "new" })).items).toEqual([{ b: 2 }]);
  expect((await importBytes(bytes, { sheet: "2" })).detected.format).toBe("xlsx");
  expect(await refusal(bytes, { sheet: "Nw" })).toContain('Did you mean "New"?');
});

test("Parquet's types become ours, and as text where ours would lose something", async () => {
  const table = await importBytes(
    await parquetOf(`SELECT 0.1::FLOAT f, 1.25::DECIMAL(9, 2) d, 18446744073709551615::UBIGINT u,
      0.12345678901234567890::DECIMAL(30, 20) long, TIMESTAMPTZ '2024-01-01 01:00:00+01' t, {a: 1} s, 'inf'::DOUBLE i,
      '007' code`),
  );
  expect(table.values).toEqual([
    [
      0.1,
      1.25,
      "18446744073709551615",
      "0.12345678901234567890",
      "2024-01-01T00:00:00.000Z",
      '{"a":1}',
      null,
      "007",
    ],
  ]);
  expect(table.codes).toEqual(["stored_as_text", "non_finite_values"]);
});

test("types and null_values apply to Parquet, and leave its other columns as they are", async () => {
  const bytes = await parquetOf("SELECT 5 zip, '7' n, '8' code, 2::DOUBLE x, -999 gap, 1.234 y");
  const types = [
    { column: "zip", type: "text" },
    { column: "n", type: "integer" },
  ] as const;
  const table = await importBytes(bytes, { types: [...types], null_values: ["-999"] });
  expect(table.values).toEqual([["5", 7, "8", 2, null, 1.234]]);
  expect(table.types).toEqual(["text", "integer", "text", "number", "integer", "number"]);
});
