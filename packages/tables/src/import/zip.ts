import { posix } from "node:path";
import { crc32 } from "node:zlib";
import { suggest, UserError } from "@modelbuilder/contracts";
import type { Entry, ZipFile } from "yauzl";
import { listSome, show } from "../messages.ts";
import { damaged, type Import, noRows, unsupported, warn } from "./source.ts";

/** Folders, and what operating systems add to an archive. */
const CLUTTER = /\/$|(?:^|\/)(?:__MACOSX\/|\.[^/]*$|thumbs\.db$|desktop\.ini$)/i;
const TABLE = /\.(?:[ct]sv|tab|txt|data?|(?:nd)?jsonl?|parquet|xls[xmb]?|ods|arff|(?:lib)?svm)(?:\.gz)?$/i;
const PAPERWORK = /(?:^|\/)(?:read.?me|licen[cs]e|notice|changelog|citation)[^/]*\.txt$/i;

export interface Archive {
  zip: ZipFile;
  entries: Entry[];
}

export function findEntry({ entries }: Archive, name: string): Entry | undefined {
  return entries.find(({ fileName }) => fileName.toLowerCase() === name.toLowerCase());
}

/** An entry in pieces. yauzl fails as soon as it unpacks to more than it declares. */
export async function* readEntry({ zip }: Archive, entry: Entry, job: Import): AsyncGenerator<Buffer> {
  if (!entry.canDecodeFileData()) throw unsupported("a zip archive with a password or a rare compression");
  let checksum = 0;
  try {
    for await (const piece of await zip.openReadStreamPromise(entry)) {
      job.signal?.throwIfAborted();
      checksum = crc32(piece, checksum);
      yield piece;
    }
  } catch (error) {
    throw damaged(`${show(entry.fileName)} cannot be unpacked`, error);
  }
  // yauzl leaves this check to its caller, and a changed digit still makes a good table.
  if (checksum !== entry.crc32) throw damaged(`${show(entry.fileName)} does not match its checksum`);
}

/** The file that `member` names, by its path or its name alone, or else the only one that could be a table. */
export function chooseMember({ entries }: Archive, job: Import): Entry {
  const { member } = job.options;
  const files = entries.filter(({ fileName }) => !CLUTTER.test(fileName));
  const names = files.map(({ fileName }) => fileName);
  if (names.length === 0) throw noRows("The archive is empty.");
  const isWanted = (name: string): boolean => posix.basename(name).toLowerCase() === member?.toLowerCase();
  const isTable = (name: string): boolean => TABLE.test(name) && !PAPERWORK.test(name);
  let found = names.filter(member === undefined ? isTable : isWanted);
  if (member === undefined && found.length === 0) found = names;
  if (member !== undefined && names.includes(member)) found = [member];
  const [chosen] = found;
  if (chosen === undefined) {
    const message = `The archive has no file ${show(member ?? "")}. ${suggest(member ?? "", names)}`;
    throw new UserError("unknown_member", message);
  }
  if (found.length > 1) {
    const message = `The zip archive holds ${listSome(found.map(show), 20)}. Set member to the one to read.`;
    throw new UserError("ambiguous_member", message);
  }
  if (member === undefined && names.length > 1) {
    const others = listSome(names.filter((name) => name !== chosen).map(show));
    warn(
      job,
      "members_ignored",
      `Only ${show(chosen)} was read, and not ${others}. Set member to read another.`,
    );
  }
  job.detected.member = chosen;
  return files[names.indexOf(chosen)] as Entry;
}
