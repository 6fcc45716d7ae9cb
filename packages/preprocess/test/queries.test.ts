import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { copyToParquet, inOrder, queryRows } from "../src/queries.ts";

const ctx = { signal: new AbortController().signal };
let folder: string;
beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), "modelbuilder-order-"));
  const rows = "SELECT range AS a, range % 7 AS b FROM range(600000)";
  await copyToParquet(rows, join(folder, "in.parquet"), ["ROW_GROUP_SIZE 10000"], ctx);
});
afterAll(() => rm(folder, { recursive: true }));

test.each([
  ["a scan", "FROM rows"],
  ["a positional join", "FROM (FROM rows WHERE b > 0) POSITIONAL JOIN (SELECT b AS c FROM rows WHERE b > 0)"],
  ["a long list after IN", "SELECT a, b IN (1, 2, 3, 4, 5, 6, 9, 10) FROM rows"],
  [
    "a filter that keeps few rows in places",
    "FROM rows WHERE hash(a + b) % 1000 < 5 + 900 * (a // 2048 % 2)",
  ],
])("the rows of %s are written in their order", async (_, query) => {
  const path = join(folder, "out.parquet");
  const sql = inOrder(query.replaceAll("rows", `'${join(folder, "in.parquet")}'`));
  await copyToParquet(sql, path, ["ROW_GROUP_SIZE 20000", "PRESERVE_ORDER false"], ctx);
  const ids = (await queryRows<[number]>(`SELECT a::DOUBLE FROM '${path}'`, ctx)).flat();
  expect(ids.length).toBeGreaterThan(200_000);
  expect(ids.findIndex((id, at) => id <= ids[at - 1])).toBe(-1);
});
