import { mkdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { readBytes, readInPlace } from "../../bytes.ts";
import { joinParquet } from "../../join/index.ts";
import { countWritten, ROWS_IN_GROUP, writeParquet } from "../../write.ts";
import type { Import } from "../source.ts";
import type { Outline } from "./outline.ts";
import { isNotPlain, type PlainReading, plainQuery } from "./plain-query.ts";

/** Each holds a row group in memory. */
const PARTS_AT_ONCE = 2;
/** Well below the size at which `writeParquet` ends a group early. */
const MOST_GROUP_BYTES = 64e6;

interface Part {
  start: number;
  end: number;
  rows: number;
  outPath: string;
}

async function convertPart(
  path: string,
  { start, end, rows, outPath }: Part,
  reading: PlainReading,
  signal: AbortSignal,
): Promise<void> {
  // At the start of a file, DuckDB would drop this character as a byte-order mark.
  if (start > 0 && (await readBytes(path, start, 3)).toString() === "\ufeff") throw new Error("A bad cut.");
  const text = `${outPath}.csv`;
  await writeFile(text, readInPlace(path, { start, end, signal }));
  const { columns, from } = plainQuery(text, 0, reading);
  await writeParquet(columns, from, outPath, signal);
  await rm(text);
  if ((await countWritten(outPath)) !== rows) throw new Error("A bad cut.");
}

/**
 * Converts a file's row groups side by side, into the very bytes that one thread would write. DuckDB's own
 * parallel reader cuts the groups differently from run to run. False means that the file must be read in one piece.
 */
export async function importInParts(
  path: string,
  { bounds, rows }: Outline,
  reading: PlainReading,
  job: Import,
): Promise<boolean> {
  const folder = join(job.folder, "parts");
  const parts = bounds.slice(1).map(
    (end, index): Part => ({
      start: bounds[index] as number,
      end,
      rows: Math.min(ROWS_IN_GROUP, rows - index * ROWS_IN_GROUP),
      outPath: join(folder, String(index)),
    }),
  );
  const rowBytes = reading.plans.reduce((sum, { type }) => sum + (type === "text" ? 16 : 8), 0);
  const mostTextBytes = MOST_GROUP_BYTES - rowBytes * ROWS_IN_GROUP;
  if (parts.length < 2 || parts.some(({ start, end }) => end - start > mostTextBytes)) return false;

  const failure = new AbortController();
  const signal = AbortSignal.any(job.signal ? [job.signal, failure.signal] : [failure.signal]);
  const waiting = parts.values();
  const work = async (): Promise<void> => {
    for (const part of waiting) await convertPart(path, part, reading, signal);
  };
  try {
    await mkdir(folder);
    await Promise.all(
      Array.from({ length: PARTS_AT_ONCE }, () => work().catch((error) => failure.abort(error))),
    );
    signal.throwIfAborted();
    const converted = parts.map(({ outPath }) => outPath);
    await joinParquet(converted, job.outPath, signal);
    return true;
  } catch (error) {
    if (job.signal?.aborted || isNotPlain(error)) throw error;
    // The cuts may have been wrong, or the disk too small for this way.
    return false;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
