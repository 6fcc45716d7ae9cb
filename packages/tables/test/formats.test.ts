import { expect, test } from "vitest";
import { importBytes, refusal } from "./support/imports.ts";
import { parquetOf, workbook, zipOf } from "./support/writers.ts";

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
      0.12345678901234567890::DECIMAL(30, 20) long, TIMESTAMPTZ '2024-01-01 01:00:00+01' t, [{a: 1}] s, 'inf'::DOUBLE i,
      '007' code`),
  );
  expect(table.values).toEqual([
    [
      0.1,
      1.25,
      "18446744073709551615",
      "0.12345678901234567890",
      "2024-01-01T00:00:00.000Z",
      '[{"a":1}]',
      null,
      "007",
    ],
  ]);
  expect(table.codes).toEqual(["stored_as_text", "non_finite_values"]);
});

test("Parquet's structs become columns, and pandas' unnamed index is left out", async () => {
  const bytes = await parquetOf(
    `FROM (VALUES ({'n': 1, 'in': {'x y': 0.5}}, 7), (NULL, 9)) t(a, __index_level_0__)`,
  );
  const table = await importBytes(bytes);
  expect([table.items, table.codes]).toEqual([
    [
      { "a.n": 1, "a.in.x y": 0.5 },
      { "a.n": null, "a.in.x y": null },
    ],
    ["index_ignored"],
  ]);
  const kept = await importBytes(bytes, { types: [{ column: "__index_level_0__", type: "integer" }] });
  expect(kept.values[0]).toEqual([1, 0.5, 7]);
});

test("member chooses among the tables of a zip", async () => {
  const bytes = zipOf({ "set/train.csv": "a\n1\n", "set/test.csv": "b\n2\n" });
  expect(await refusal(bytes)).toMatch(/^ambiguous_member: .*train.csv.*test.csv.*Set member/);
  expect(await refusal(bytes, { member: "set/tst.csv" })).toMatch(/^unknown_member: .*mean "set\/test.csv"/);
  const table = await importBytes(bytes, { member: "set/test.csv" });
  expect([table.items, table.codes]).toEqual([[{ b: 2 }], []]);
  expect((await importBytes(bytes, { member: "train.csv" })).items).toEqual([{ a: 1 }]);
});

test("ARFF has quotes, comments, sparse rows and weights, and its categories are text", async () => {
  const table = await importBytes(
    [
      "% Loans",
      "@RELATION 'small loans'",
      "@ATTRIBUTE 'sum due' REAL",
      "@attribute grade{1, 2}",
      "@attribute note string",
      '@attribute at date "yyyy-MM-dd HH:mm:ss"',
      "@attribute paid {TRUE,FALSE}",
      "@DATA",
      String.raw`1.5, 2, 'it\'s 5%, {so}', "2024-01-31 10:00:00", FALSE % late`,
      "?,?,'?',?,TRUE,{3}",
      "{2 none, 4 FALSE}",
    ].join("\r\n"),
  );
  expect([table.names, table.detected.format]).toEqual([["sum due", "grade", "note", "at", "paid"], "arff"]);
  expect(table.values).toEqual([
    [1.5, "2", "it's 5%, {so}", "2024-01-31T10:00:00.000Z", false],
    [null, null, "?", null, true],
    [0, "1", "none", null, false],
  ]);
});

test("LibSVM gets a column for each index, with zero for what a row leaves out", async () => {
  const table = await importBytes("# scores\n2.5 qid:7 0:1 2:1.234 # a\n-1 qid:8\n0 qid:8 1:3e-2 \n");
  expect(table.names).toEqual(["label", "qid", "feature_0", "feature_1", "feature_2"]);
  expect(table.values).toEqual([
    [2.5, 7, 1, 0, 1.234],
    [-1, 8, 0, 0, 0],
    [0, 8, 0, 0.03, 0],
  ]);
  expect((await importBytes("1 09:30 17:00\n2 10:15 18:45\n")).detected.format).toBe("csv");
});

test("a JSON wrapper too long to hold gives its records as they come", async () => {
  const record = JSON.stringify({ text: "x".repeat(100_000) });
  const table = await importBytes(`{"tags":[{"a":1}],"rows":[${Array(180).fill(record)}],"next":null}`);
  expect([table.rows, table.names, table.codes]).toEqual([180, ["text"], ["keys_ignored"]]);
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
