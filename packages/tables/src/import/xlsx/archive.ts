import { crc32 } from "node:zlib";
import { UserError } from "@modelbuilder/contracts";
import { SaxesParser } from "saxes";
import { type Entry, openPromise, type ZipFile } from "yauzl";
import { damaged, type Import, tooLarge } from "../source.ts";

export type Attributes = Record<string, string | undefined>;

/** Names come without their prefix, which differs between the programs that write workbooks. */
export interface XmlHandlers {
  open?(name: string, attributes: Attributes): void;
  close?(name: string): void;
  text?(text: string): void;
}

function localName(name: string): string {
  return name.slice(name.indexOf(":") + 1);
}

function asDamage(error: unknown, job: Import): unknown {
  job.signal?.throwIfAborted();
  if (error instanceof UserError || (error as NodeJS.ErrnoException).syscall) return error;
  return damaged(`the workbook cannot be unpacked (${(error as Error).message.split(/\.(?: |$)/)[0]})`);
}

/** A zip file of XML parts, each read as a stream so that a long one does not hold up the process. */
export class Archive {
  private readonly zip: ZipFile;
  private readonly job: Import;
  private readonly entries = new Map<string, Entry>();

  private constructor(zip: ZipFile, job: Import) {
    this.zip = zip;
    this.job = job;
  }

  static async open(path: string, job: Import): Promise<Archive> {
    let archive: Archive | undefined;
    try {
      archive = new Archive(await openPromise(path, { autoClose: false }), job);
      let bytes = 0;
      for await (const entry of archive.zip.eachEntry()) {
        archive.entries.set(entry.fileName.toLowerCase(), entry);
        // yauzl fails an entry as soon as it unpacks to more than it declares.
        bytes += entry.uncompressedSize;
        if (bytes > job.config.MAX_XLSX_UNPACKED_BYTES) throw tooLarge(job.config, "MAX_XLSX_UNPACKED_BYTES");
      }
      return archive;
    } catch (error) {
      archive?.close();
      throw asDamage(error, job);
    }
  }

  has(part: string): boolean {
    return this.entries.has(part.toLowerCase());
  }

  /** Feeds a part to the handlers, and yields after each piece of it. */
  async *stream(part: string, handlers: XmlHandlers): AsyncGenerator<void> {
    const entry = this.entries.get(part.toLowerCase());
    if (!entry) throw damaged("a part of the workbook is missing");
    const parser = new SaxesParser({ position: false });
    parser.on("opentag", (tag) => handlers.open?.(localName(tag.name), tag.attributes as Attributes));
    parser.on("closetag", (tag) => handlers.close?.(localName(tag.name)));
    parser.on("text", (text) => handlers.text?.(text));
    parser.on("cdata", (text) => handlers.text?.(text));
    try {
      const decoder = new TextDecoder();
      let checksum = 0;
      for await (const piece of await this.zip.openReadStreamPromise(entry)) {
        this.job.signal?.throwIfAborted();
        checksum = crc32(piece, checksum);
        parser.write(decoder.decode(piece, { stream: true }));
        yield;
      }
      // yauzl leaves this check to its caller, and a changed digit is still good XML.
      if (checksum !== entry.crc32) throw damaged("a part of the workbook does not match its checksum");
      parser.close();
    } catch (error) {
      throw asDamage(error, this.job);
    }
  }

  async read(part: string, handlers: XmlHandlers): Promise<void> {
    for await (const _ of this.stream(part, handlers));
  }

  close(): void {
    this.zip.close();
  }
}
