import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TaskContext } from "@modelbuilder/engine";
import { type Encoding, MORE_UNSPACED_SCRIPTS, wordsOf } from "@modelbuilder/scoring";
import { parquetSource, quoteText } from "@modelbuilder/tables";
import { afterAll, expect, test } from "vitest";
import { queryRows } from "../../src/queries.ts";
import { encode } from "../../src/recipe/encode.ts";
import { wordsSql } from "../../src/recipe/feature-sql.ts";
import { writePart } from "../../src/recipe/parts.ts";
import { readFeatures } from "../support.ts";
import { times } from "./support.ts";

const scratch = await mkdtemp(join(tmpdir(), "modelbuilder-encode-"));
const ctx = { scratch, signal: new AbortController().signal } as TaskContext;
afterAll(() => rm(scratch, { recursive: true }));

let made = 0;

async function encoded(query: string, encoding: Encoding) {
  const part = await writePart(`SELECT row_number() OVER () - 1 AS __mb_row, * FROM (${query})`, 2, ctx, {
    path: join(scratch, `rows-${++made}.parquet`),
  });
  const { files } = await encode(part, { encoding, slots: 1 }, `features-${made}`, ctx);
  return files.map((name) => join(scratch, name));
}

async function vectorsOf(values: string[], encoding: Exclude<Encoding, { vector: string }>) {
  const files = await encoded(`SELECT 0::DOUBLE AS label, unnest([${values}]) AS x`, encoding);
  const width = encoding.indicators.reduce(
    (sum, run) => sum + (run.kind === "bins" ? run.edges.length + 1 + Number(run.missing) : run.keys.length),
    encoding.numbers.length,
  );
  return (await readFeatures({ rows: values.length, files }, width)).vectors;
}

const plain = { kind: "value", of: { column: "x" }, fill: 0, center: 0, scale: 1 } as const;

test("a large part becomes files of equal size, with every row once and in order", async () => {
  const files = await encoded("SELECT range::DOUBLE AS label, range AS x FROM range(500002)", {
    numbers: [plain],
    indicators: [],
  });
  const sql = "SELECT count(*)::INTEGER, min(label), bool_and(label = min_label + file_row_number) FROM";
  const found = [];
  for (const file of files) {
    const rows = `(SELECT *, min(label) OVER () AS min_label FROM ${parquetSource(file, "file_row_number = true")})`;
    found.push(...(await queryRows(`${sql} ${rows}`, ctx)));
  }
  expect(found).toEqual([
    [166_668, 0, true],
    [166_667, 166_668, true],
    [166_667, 333_335, true],
  ]);
});

test.each([[["a", "A", "", "it's"]], [["a", "A", "", "a\0"]]])(
  "the categories %j stay apart, and no other text is one of them",
  async (keys) => {
    const vectors = await vectorsOf([...keys.map(quoteText), "NULL", "'a '"], {
      numbers: [{ kind: "lookup", column: "x", keys, values: [0.1, 1e-300, -3, 1e21], other: 7 }],
      indicators: [{ kind: "categories", column: "x", keys }],
    });
    expect(vectors).toEqual([
      [0.1, 1, 0, 0, 0],
      [1e-300, 0, 1, 0, 0],
      [-3, 0, 0, 1, 0],
      [1e21, 0, 0, 0, 1],
      [-3, 0, 0, 1, 0],
      [7, 0, 0, 0, 0],
    ]);
  },
);

test("of a key that comes twice, the last counts", async () => {
  const keys = ["a", "b", "a"];
  const vectors = await vectorsOf(["'a'", "'b'", "'x0'"], {
    numbers: [{ kind: "lookup", column: "x", keys, values: [1, 2, 3], other: 7 }],
    indicators: [{ kind: "categories", column: "x", keys }],
  });
  expect(vectors).toEqual([
    [3, 0, 0, 1],
    [2, 0, 1, 0],
    [7, 0, 0, 0],
  ]);
});

test.each([1, 60])("a bin takes its lower edge, in a table of %i binned columns", async (columns) => {
  const run = (missing: boolean) => ({
    kind: "bins" as const,
    of: { column: "x" },
    edges: [0, 2.5],
    missing,
  });
  const vectors = await vectorsOf(["-1", "0", "2.4", "2.5", "NULL"], {
    numbers: [],
    indicators: [run(true), ...times(columns, () => run(false))],
  });
  expect(vectors.map((vector) => vector.slice(0, 7).join(""))).toEqual([
    "1000100",
    "0100010",
    "0100010",
    "0010001",
    "0001000",
  ]);
});

test("a wide row of mostly zeros is stored without them", async () => {
  const numbers = times(250, (at) => ({ ...plain, center: at === 3 ? -1 : 0 }));
  const files = await encoded("SELECT 0::DOUBLE AS label, unnest([0, 2]) AS x", { numbers, indicators: [] });
  expect(await queryRows(`SELECT indices, "values" FROM ${parquetSource(files)}`, ctx)).toEqual([
    [[3], [1]],
    [times(250, (at) => at), times(250, (at) => (at === 3 ? 3 : 2))],
  ]);
});

test("a build finds the words that online prediction finds, whatever the character", async () => {
  // Node and DuckDB may know different versions of Unicode, so a character counts if both have it.
  const unassigned = String.raw`[^\p{L}\p{M}\p{N}\p{P}\p{S}\p{Z}\p{Cc}\p{Cf}]`;
  const rows = await queryRows<[string, string[]]>(
    `SELECT text, ${wordsSql("text", MORE_UNSPACED_SCRIPTS)} FROM (SELECT 'A' || chr(range::INTEGER) || 'b' AS text FROM range(1, 132000) ` +
      `WHERE range NOT BETWEEN 55296 AND 57343) WHERE NOT regexp_matches(text, '${unassigned}')`,
    ctx,
  );
  expect(rows.length).toBeGreaterThan(70_000);
  expect(rows.filter(([text, words]) => `${words}` !== `${wordsOf(text)}`).map(([text]) => text)).toEqual([]);
});
