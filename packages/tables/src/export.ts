import { randomUUID } from "node:crypto";
import { createReadStream } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import type { DownloadFormat } from "@modelbuilder/contracts";
import { type PickedColumn, pickSql } from "./pick.ts";
import { type Batch, readBatches } from "./rows.ts";
import { parquetSource, quoteName } from "./sql.ts";
import type { JsonValue } from "./values.ts";
import { writeParquet } from "./write.ts";

const FORMULA = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const SIGNED_NUMBER = /^-\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;
// Semicolons and tabs too: a spreadsheet that splits at them would find a formula behind one.
const NEEDS_QUOTES = /[",;\t\r\n]|^\s|\s$|^$/;

function csvField(value: JsonValue): string {
  if (value === null) return "";
  if (Array.isArray(value)) return `"${JSON.stringify(value)}"`;
  if (typeof value !== "string") return String(value);
  const text = FORMULA.test(value) && !SIGNED_NUMBER.test(value) ? `'${value}` : value;
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function csvLine(values: JsonValue[]): string {
  // An empty line would be no row at all.
  return `${values.map(csvField).join(",") || '""'}\n`;
}

function csvText({ names, rows }: Batch): string {
  return rows.length === 0 ? csvLine(names) : rows.map(csvLine).join("");
}

function jsonLines({ names, types, rows }: Batch): string {
  const keys = names.map((name) => JSON.stringify(name));
  // Large integers arrive as their digits, and go out as the numbers that they are.
  const member = (value: JsonValue, index: number): string =>
    `${keys[index]}:${types[index] === "integer" ? value : JSON.stringify(value)}`;
  return rows.map((row) => `{${row.map(member).join(",")}}\n`).join("");
}

async function* render(
  batches: AsyncIterable<Batch>,
  toText: (batch: Batch) => string,
): AsyncGenerator<string> {
  for await (const batch of batches) {
    const text = toText(batch);
    if (text) yield text;
  }
}

/** DuckDB writes Parquet only to a file, which lasts as long as the download. */
async function* pickedParquet(path: string, picks: PickedColumn[], folder: string): AsyncGenerator<Buffer> {
  const picked = join(folder, `${randomUUID()}.parquet`);
  try {
    const columns = picks.map((pick) => `${pickSql(pick)} AS ${quoteName(pick.name)}`);
    await writeParquet(columns, parquetSource(path), picked);
    yield* createReadStream(picked);
  } finally {
    await rm(picked, { force: true });
  }
}

export function exportTable(
  path: string,
  format: DownloadFormat,
  { picks, workDir = tmpdir() }: { picks?: PickedColumn[]; workDir?: string } = {},
): Readable {
  if (format === "parquet" && !picks) return createReadStream(path);
  const content =
    format === "parquet" && picks
      ? pickedParquet(path, picks, workDir)
      : render(readBatches(path, { picks }), format === "csv" ? csvText : jsonLines);
  return Readable.from(content, { objectMode: false });
}
