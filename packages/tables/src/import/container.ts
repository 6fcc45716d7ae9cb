import { createReadStream, createWriteStream } from "node:fs";
import { join } from "node:path";
import { pipeline as chain } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { openPromise } from "yauzl";
import { readBytes } from "../bytes.ts";
import { importParquet } from "./parquet.ts";
import { refuseByName } from "./refusals.ts";
import { checkSize, damaged, type Import, type Names, unsupported } from "./source.ts";
import { importText } from "./text/index.ts";
import { importWorkbook } from "./workbook/index.ts";
import { type Archive, chooseMember, findEntry, readEntry } from "./zip.ts";

const WORKBOOK_PARTS = { xlsx: "xl/workbook.xml", xlsb: "xl/workbook.bin", ods: "META-INF/manifest.xml" };

async function importUnpacked(pieces: AsyncIterable<Buffer>, name: string, job: Import): Promise<Names> {
  async function* bounded(): AsyncGenerator<Buffer> {
    let bytes = 0;
    for await (const piece of pieces) {
      bytes += piece.length;
      checkSize(bytes, job.config, "MAX_UNPACKED_BYTES");
      yield piece;
    }
  }
  await pipeline(bounded, createWriteStream(join(job.folder, name)), { signal: job.signal });
  return importByContent(join(job.folder, name), job);
}

async function importGzip(path: string, job: Import): Promise<Names> {
  if (job.detected.gzip) throw unsupported("compressed twice");
  job.detected.gzip = true;
  const unpacked = chain(createReadStream(path), createGunzip({ chunkSize: 256 * 1024 }), () => {});
  return importUnpacked(unpacked, "gunzipped", job).catch((error: NodeJS.ErrnoException) => {
    throw error.code?.startsWith("Z_") ? damaged("gzip cannot unpack it", error) : error;
  });
}

async function importZip(path: string, job: Import): Promise<Names> {
  let archive: Archive | undefined;
  try {
    try {
      archive = { zip: await openPromise(path, { autoClose: false }), entries: [] };
      for await (const entry of archive.zip.eachEntry()) archive.entries.push(entry);
    } catch (error) {
      throw damaged("it starts as a zip archive or a workbook, but cannot be unpacked", error);
    }
    for (const [format, part] of Object.entries(WORKBOOK_PARTS)) {
      if (findEntry(archive, part)) return await importWorkbook(path, format, job, archive);
    }
    if (findEntry(archive, "[Content_Types].xml")) throw unsupported("a Word or PowerPoint document");
    if (job.detected.member !== undefined) throw unsupported("a zip archive within another");
    return await importUnpacked(readEntry(archive, chooseMember(archive, job), job), "member", job);
  } finally {
    archive?.zip.close();
  }
}

/** Tells by the first bytes what kind of file it is, and imports it. Returns the file's own column names. */
export async function importByContent(path: string, job: Import): Promise<Names> {
  const start = (await readBytes(path, 0, 512)).toString("latin1");
  if (start.startsWith("\x1f\x8b")) return importGzip(path, job);
  if (start.startsWith("PK\x03\x04") || start.startsWith("PK\x05\x06")) return importZip(path, job);
  if (start.startsWith("\xd0\xcf\x11\xe0")) return importWorkbook(path, "xls", job);
  // A column may be called PAR1 too, but no line end or separator follows Parquet's mark.
  if (/^PAR1(?![\t\n\r -~])/.test(start)) return importParquet(path, job);
  refuseByName(start);
  return importText(path, job);
}
