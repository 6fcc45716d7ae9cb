import { createHash } from "node:crypto";
import { existsSync, readdirSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { loadConfig } from "@modelbuilder/contracts";
import { zipSync } from "fflate";
import { expect, test } from "vitest";
import { importFile } from "../src/index.ts";
import { folder, newFile, refusal } from "./support/imports.ts";
import { SAMPLE } from "./support/resaved.ts";
import { csv, parquet, sheetCells, workbook } from "./support/writers.ts";

const sheet = workbook({ One: sheetCells(SAMPLE) });
const columnar = await parquet(SAMPLE);
const noise = createHash("shake256", { outputLength: 2000 }).update("noise").digest();

test.for([
  ["no bytes", "", /^empty_file/],
  ["white space", "\ufeff \r\n\n", /^empty_file/],
  ["separators", ",,\n,,\n", /^empty_file/],
  ["a header alone", "a,b\n", /^empty_file.*header=false/],
  ["an empty list", "[]", /^empty_file/],
  ["empty records", "[{}]", /^empty_file/],
  ["noise", noise, /^unsupported_format.*binary/],
  ["zeros", Buffer.alloc(100), /^unsupported_format.*binary/],
  ["a PDF", "%PDF-1.7\n", /^unsupported_format.*PDF/],
  ["a web page", "<!DOCTYPE html><p>Sign in</p>", /^unsupported_format.*HTML/],
  ["a zip", Buffer.from(zipSync({ "a.csv": new Uint8Array(1) })), /^unsupported_format.*zip/],
  ["CSV cut in a quote", 'a,b\n1,"x\n2,y', /^damaged_file.*line 2/],
  ["CSV cut in a row", 'a,b,c\n1,"x\r\ny",3\n4,5', /^damaged_file.*line 4/],
  ["CSV cut in a character", Buffer.from("a,b\n1,名").subarray(0, -1), /^damaged_file/],
  ["cut JSON", '[{"a":1},\n{"a":', /^damaged_file.*line 2/],
  ["JSON cut between records", '[{"a":1},', /^damaged_file/],
  ["cut gzip", gzipSync(csv(SAMPLE)).subarray(0, -20), /^damaged_file/],
  ["cut xlsx", sheet.subarray(0, -100), /^damaged_file/],
  ["cut Parquet", columnar.subarray(0, -100), /^damaged_file/],
  ["bad JSON", '{"a":1}\n{"a":oops}\n', /^invalid_json.*line 2.*oops/],
  ["a record that is none", '[{"a":1},5]', /^invalid_json: Record 2/],
  ["deep JSON", "[".repeat(100_000), /^too_deep.*MAX_JSON_DEPTH/],
] as const)("refuses %s", async ([, bytes, expected]) => {
  expect(await refusal(bytes)).toMatch(expected);
});

test.for([
  ["CSV", csv(SAMPLE)],
  ["JSON", '{"a":1,"b":2}\n{"c":3}'],
  ["xlsx", sheet],
  ["Parquet", columnar],
] as const)("refuses %s with too many columns", async ([, bytes]) => {
  expect(await refusal(bytes, {}, { MAX_COLUMNS: "2" })).toMatch(/^too_many_columns.*MAX_COLUMNS/);
});

test("refuses what unpacks to too much", async () => {
  const small = { MAX_UNPACKED_BYTES: "100", MAX_XLSX_UNPACKED_BYTES: "100" };
  expect(await refusal(gzipSync(csv(SAMPLE)), {}, small)).toMatch(/^too_large.*MAX_UNPACKED_BYTES/);
  expect(await refusal(columnar, {}, small)).toMatch(/^too_large.*MAX_UNPACKED_BYTES/);
  expect(await refusal(sheet, {}, small)).toMatch(/^too_large.*MAX_XLSX_UNPACKED_BYTES/);
});

test("refuses options that do not fit the file", async () => {
  expect(await refusal("a,b\n1,2\n", { encoding: "klingon" })).toMatch(/^invalid_option/);
  expect(await refusal("a,b\n1,2\n", { columns: ["x"] })).toMatch(/^invalid_option.*1 name.*2 columns/);
  expect(await refusal("a,b\n1,2\n", { skip_rows: 5 })).toMatch(/^empty_file.*skip_rows/);
  expect(await refusal(Buffer.from("a,b\né,2\n", "latin1"), { encoding: "utf-8" })).toMatch(
    /^wrong_encoding/,
  );
});

test("an abort throws its reason and leaves no file", async () => {
  const controller = new AbortController();
  const reason = new Error("cancelled");
  const outPath = newFile();
  const context = { config: loadConfig({}), scratch: folder, signal: controller.signal };
  const running = importFile(newFile(csv(SAMPLE)), outPath, {}, context);
  controller.abort(reason);
  await expect(running).rejects.toBe(reason);
  expect([existsSync(outPath), readdirSync(folder).filter((name) => name.startsWith("import-"))]).toEqual([
    false,
    [],
  ]);
});
