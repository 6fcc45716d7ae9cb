import { open } from "node:fs/promises";
import { unzipSync, zipSync } from "fflate";
import { expect, test } from "vitest";
import { quoteText, streamRows, withDuckDb } from "../src/index.ts";
import { newFile, refusal } from "./support/imports.ts";
import { workbook } from "./support/writers.ts";

test("a table that cannot be read to its end is an error, and no shorter table", async () => {
  const path = newFile();
  const last = await withDuckDb(async (connection) => {
    await connection.run(`COPY (FROM range(600000)) TO ${quoteText(path)} (FORMAT parquet)`);
    const query = `SELECT max(data_page_offset) FROM parquet_metadata(${quoteText(path.replace("[", "[[]"))})`;
    return Number((await connection.runAndReadAll(query)).value(0, 0));
  });
  const file = await open(path, "r+");
  await file.write(Buffer.alloc(64, 0xff), 0, 64, last);
  await file.close();
  const read = async () => {
    for await (const _ of streamRows(path));
  };
  await expect(read()).rejects.toThrow(/before its end/);
});

test("a workbook in which one digit has changed is refused", async () => {
  const parts = unzipSync(workbook({ sheet: [["price"], [123456], [7]] }));
  const bytes = Buffer.from(zipSync(parts, { level: 0 }));
  bytes.write("9", bytes.indexOf("123456"));
  expect(await refusal(bytes)).toMatch(/^damaged_file: .*checksum/);
});
