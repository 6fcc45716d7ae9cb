import { isUtf8 } from "node:buffer";
import { stat } from "node:fs/promises";
import { UserError } from "@modelbuilder/contracts";
import iconv from "iconv-lite";
import { readInPlace } from "../../bytes.ts";
import { checkRowLength, damaged, type Line } from "../source.ts";

/** UTF-8 into which some text in the Western code page was pasted. */
export const MIXED = "utf-8+windows-1252";
const UTF8_CHARACTER = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/;
const UTF8_OR_STRAY = new RegExp(`(${UTF8_CHARACTER.source})|[\\x80-\\xff]`, "g");
const CHUNK_BYTES = 256 * 1024;

/** The file in pieces, none of which ends inside a UTF-8 character unless the file does. Each lasts until the next. */
export async function* readChunks(path: string, signal: AbortSignal | undefined): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const piece of readInPlace(path, { signal })) {
    for (let at = 0; at < piece.length; at += CHUNK_BYTES) {
      const read = piece.subarray(at, at + CHUNK_BYTES);
      const chunk: Buffer = rest.length > 0 ? Buffer.concat([rest, read]) : read;
      const open = /[\xc2-\xf4][\x80-\xbf]{0,2}$/.exec(chunk.toString("latin1", chunk.length - 3));
      const end = chunk.length - (open?.[0].length ?? 0);
      rest = Buffer.from(chunk.subarray(end));
      yield chunk.subarray(0, end);
    }
  }
  if (rest.length > 0) yield rest;
}

/** Node 20 takes windows-1252 for Latin-1, and so loses the euro sign, unless it decodes a stream. */
export function decodeBytes(bytes: Uint8Array, encoding: string): string {
  return new TextDecoder(encoding, { fatal: true }).decode(bytes, { stream: true });
}

export function decodeMixed(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return bytes.toString("latin1").replace(UTF8_OR_STRAY, (found: string, isWhole: string | undefined) => {
    const part = Buffer.from(found, "latin1");
    return isWhole && isUtf8(part) ? part.toString() : decodeBytes(part, "windows-1252");
  });
}

/** The file's text in pieces, without a byte-order mark. */
export async function* readText(
  path: string,
  encoding: string,
  signal?: AbortSignal,
): AsyncGenerator<string> {
  // TextDecoder has every encoding but UTF-32.
  const wide = encoding.startsWith("utf-32") ? iconv.getDecoder(encoding as "utf-32le") : undefined;
  const decoder = wide || encoding === MIXED ? undefined : new TextDecoder(encoding, { fatal: true });
  if (wide && (await stat(path)).size % 4 > 0) throw damaged("it ends in the middle of a character");
  const decode = (chunk?: Buffer): string => {
    if (wide) return chunk ? wide.write(chunk) : "";
    if (chunk && (!decoder || (encoding === "utf-8" && isUtf8(chunk)))) return decodeMixed(chunk);
    try {
      return decoder?.decode(chunk, { stream: chunk !== undefined }) ?? "";
    } catch {
      if (!chunk) throw damaged("it ends in the middle of a character");
      throw new UserError(
        "wrong_encoding",
        `The file is not valid ${encoding}. Set encoding to the right one.`,
      );
    }
  };
  let isFirst = true;
  for await (const chunk of readChunks(path, signal)) {
    yield isFirst ? decode(chunk).replace(/^\ufeff+/, "") : decode(chunk);
    isFirst = false;
  }
  yield decode();
}

export async function* readLines(pieces: AsyncIterable<string>): AsyncGenerator<Line> {
  let [line, rest] = [1, ""];
  for await (const piece of pieces) {
    // A final \r may be half of a \r\n.
    const lines = (rest + piece).split(/\r?\n|\r(?!$)/);
    rest = lines.pop() ?? "";
    for (const text of lines) yield { line: line++, text };
    checkRowLength(rest.length, line);
  }
  yield { line, text: rest };
}
