import { createHash } from "node:crypto";
import { existsSync, readdirSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { loadConfig } from "@modelbuilder/contracts";
import { strFromU8, unzipSync } from "fflate";
import { expect, test } from "vitest";
import { importFile } from "../src/index.ts";
import { folder, newFile, refusal } from "./support/imports.ts";
import { SAMPLE } from "./support/resaved.ts";
import { csv, parquet, savedBook, sheetCells, workbook, zipOf } from "./support/writers.ts";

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
  ["a web page that starts with a comment", "<!-- login -->\n<p>a,b</p>\n", /^unsupported_format.*HTML/],
  ["a web page in UTF-16", Buffer.from("\ufeff<html>\n<p>", "utf16le"), /^unsupported_format.*HTML/],
  ["a storage error", "<Error><Code>AccessDenied</Code></Error>", /^unsupported_format.*markup/],
  ["an error in JSON", '{"message":"Not Found","status":"404"}', /^unsupported_format.*error message/],
  ["an error in words", "404: Not Found", /^unsupported_format.*error message/],
  ["an LFS pointer", "version https://git-lfs.github.com/spec/v1\noid sha256:0f\nsize 9\n", /Git LFS/],
  ["a DVC pointer", "outs:\n- md5: 0f\n  size: 9\n  path: a.csv\n", /^unsupported_format.*DVC/],
  ["a shortcut", "[InternetShortcut]\r\nURL=https://example.com/a.csv\r\n", /^unsupported_format.*shortcut/],
  ["a notebook", '{\n "cells": [\n  {\n "cell_type": "code"}]}', /^unsupported_format.*notebook/],
  ["a Word document", zipOf({ "[Content_Types].xml": "<a/>", "word/document.xml": "<a/>" }), /Word/],
  ["a zip within a zip", zipOf({ "a.zip": zipOf({ "a.csv": "a\n1\n" }) }), /^unsupported_format.*within/],
  ["an empty zip", zipOf({}), /^empty_file/],
  ["cut zip", zipOf({ "a.csv": csv(SAMPLE) }).subarray(0, -30), /^damaged_file/],
  ["cut xls", savedBook("xls", { One: { rows: [["a"], [1]] } }).subarray(0, 1500), /^damaged_file/],
  ["cut UTF-32", Buffer.from("\xff\xfe\0\0a\0\0\0\n\0\0\0b\0", "latin1"), /^damaged_file/],
  ["cut ARFF", "@relation r\n@attribute a real\n@attribute b real\n@data\n1,2\n3", /^damaged_file: Line 6/],
  ["cut LibSVM", "1 1:0.5 2:1\n0 1:2 2:3\n1 1:4 2:", /^damaged_file: Line 3/],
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
  expect(await refusal(zipOf({ "a.csv": csv(SAMPLE) }), {}, small)).toMatch(/^too_large.*MAX_UNPACKED_BYTES/);
  expect(await refusal("1 1:1 900:2\n", {}, small)).toMatch(/^too_large.*MAX_UNPACKED_BYTES/);
  for (const format of ["xls", "ods"] as const) {
    const bytes = savedBook(format, { One: { rows: [["a"], [1]] } });
    expect(await refusal(bytes, {}, small)).toMatch(/^too_large.*MAX_XLSX_UNPACKED_BYTES/);
  }
  expect(await refusal(columnar, {}, small)).toMatch(/^too_large.*MAX_UNPACKED_BYTES/);
  expect(await refusal(sheet, {}, small)).toMatch(/^too_large.*MAX_XLSX_UNPACKED_BYTES/);
});

test("refuses a small ods file that repeats a row until it fills the memory", async () => {
  const parts = unzipSync(savedBook("ods", { One: { rows: [["a"], [1]] } }));
  const content = strFromU8(parts["content.xml"])
    .replaceAll("<table:table-row", '$& table:number-rows-repeated="1000000"')
    .replaceAll("<table:table-cell", '$& table:number-columns-repeated="1000"');
  const bytes = zipOf({ ...parts, "content.xml": content });
  expect(await refusal(bytes, {}, { MAX_XLSX_UNPACKED_BYTES: "1000000" })).toMatch(/^too_large.*memory/);
});

test("refuses options that do not fit the file", async () => {
  expect(await refusal("a,b\n1,2\n", { encoding: "klingon" })).toMatch(/^invalid_option/);
  expect(await refusal("a,b\n1,2\n", { columns: ["x"] })).toMatch(/^invalid_option.*1 name.*2 columns/);
  expect(await refusal("a,b\n1,2\n", { header: false, header_rows: 2 })).toMatch(/^invalid_option/);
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
