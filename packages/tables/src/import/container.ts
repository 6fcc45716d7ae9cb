import { createReadStream, createWriteStream } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { UserError } from "@modelbuilder/contracts";
import { readBytes } from "../bytes.ts";
import { damaged, type Import, tooLarge } from "./source.ts";

const SIGNATURES: [start: string, what: string][] = [
  ["\xd0\xcf\x11\xe0", "an xls workbook, or one with a password"],
  ["%PDF-", "a PDF document"],
  ["\x89PNG", "an image"],
  ["\xff\xd8\xff", "an image"],
  ["\x28\xb5\x2f\xfd", "compressed with zstd"],
  ["\xfd7zXZ", "compressed with xz"],
  ["7z\xbc\xaf", "a 7z archive"],
  ["SQLite format 3\0", "an SQLite database"],
];

export function unsupported(what: string): UserError {
  return new UserError(
    "unsupported_format",
    `The file is ${what}. Save the table as CSV, TSV, JSON, JSON Lines, Parquet or xlsx, plain or in gzip.`,
  );
}

async function gunzip(source: string, target: string, { config, signal }: Import): Promise<void> {
  async function* bounded(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let bytes = 0;
    for await (const chunk of chunks) {
      bytes += chunk.length;
      if (bytes > config.MAX_UNPACKED_BYTES) throw tooLarge(config, "MAX_UNPACKED_BYTES");
      yield chunk;
    }
  }
  try {
    const unpacker = createGunzip({ chunkSize: 256 * 1024 });
    await pipeline(createReadStream(source), unpacker, bounded, createWriteStream(target), { signal });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw code?.startsWith("Z_") ? damaged(`gzip reports "${message}"`) : error;
  }
}

/** Unpacks gzip, and tells by the first bytes what kind of file it is. */
export async function openContainer(
  path: string,
  job: Import,
): Promise<{ path: string; kind: "parquet" | "xlsx" | "text" }> {
  const start = (await readBytes(path, 0, 512)).toString("latin1");
  if (start.startsWith("\x1f\x8b")) {
    if (job.detected.gzip) throw unsupported("compressed twice");
    job.detected.gzip = true;
    const unpacked = join(job.folder, "unpacked");
    await gunzip(path, unpacked, job);
    return openContainer(unpacked, job);
  }
  // A column may be called PAR1 too, but no line end or separator follows Parquet's mark.
  if (/^PAR1(?![\t\n\r -~])/.test(start)) return { path, kind: "parquet" };
  if (start.startsWith("PK\x03\x04")) return { path, kind: "xlsx" };
  if (start.startsWith("ustar", 257) && start.includes("\0")) throw unsupported("a tar archive");
  const known = SIGNATURES.find(([signature]) => start.startsWith(signature));
  if (known) throw unsupported(known[1]);
  return { path, kind: "text" };
}
