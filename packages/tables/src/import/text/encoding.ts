import { isAscii, isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { UserError } from "@modelbuilder/contracts";
import { show } from "../../messages.ts";
import { readBytes, unsupported } from "../container.ts";
import { damaged, type Import } from "../source.ts";
import { decodeBytes, guessCodePage } from "./code-pages.ts";

/** UTF-8 into which some text in the Western code page was pasted. */
const MIXED = "utf-8+windows-1252";
const ALIASES: Record<string, string> = {
  cp932: "shift_jis",
  cp936: "gbk",
  cp949: "euc-kr",
  cp950: "big5",
  "latin-1": "latin1",
  "utf-8-sig": "utf-8",
  utf16: "utf-16",
};
const UTF8_CHARACTER = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/;
const UTF8_OR_STRAY = new RegExp(`(${UTF8_CHARACTER.source})|[\\x80-\\xff]`, "g");
const MOST_WORDS = 2000;
const CHUNK_BYTES = 256 * 1024;

/** The file in pieces, none of which ends inside a UTF-8 character unless the file does. */
async function* readChunks(path: string, signal: AbortSignal | undefined): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const read of createReadStream(path, { highWaterMark: CHUNK_BYTES })) {
    signal?.throwIfAborted();
    const chunk: Buffer = rest.length > 0 ? Buffer.concat([rest, read]) : read;
    const open = /[\xc2-\xf4][\x80-\xbf]{0,2}$/.exec(chunk.toString("latin1", chunk.length - 3));
    const end = chunk.length - (open?.[0].length ?? 0);
    rest = chunk.subarray(end);
    yield chunk.subarray(0, end);
  }
  if (rest.length > 0) yield rest;
}

function utf16Order(start: Buffer): string | undefined {
  if (start[0] === 0xff && start[1] === 0xfe) return "utf-16le";
  if (start[0] === 0xfe && start[1] === 0xff) return "utf-16be";
  const zeros = (parity: number): number => start.filter((byte, at) => !byte && at % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) < start.length / 4 || Math.min(even, odd) >= start.length / 20) return undefined;
  return odd > even ? "utf-16le" : "utf-16be";
}

function named(label: string, start: Buffer): string {
  const name = ALIASES[label.toLowerCase()] ?? label.toLowerCase();
  if (name === MIXED) return name;
  if (name === "utf-16") return utf16Order(start) ?? "utf-16le";
  try {
    return new TextDecoder(name).encoding;
  } catch {
    throw new UserError(
      "invalid_option",
      `The encoding ${show(label)} is unknown. Use a name such as utf-8, utf-16, windows-1252, windows-1251, ` +
        "gbk, shift_jis or euc-kr.",
    );
  }
}

function decodeMixed(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return bytes.toString("latin1").replace(UTF8_OR_STRAY, (found: string, isWhole: string | undefined) => {
    const part = Buffer.from(found, "latin1");
    return isWhole && isUtf8(part) ? part.toString() : decodeBytes(part, "windows-1252");
  });
}

async function guess(path: string, job: Import): Promise<string> {
  const foreign = new Set<string>();
  const valid = new Set<string>();
  let hasValidChunk = false;
  for await (const chunk of readChunks(path, job.signal)) {
    if (isUtf8(chunk)) {
      hasValidChunk ||= chunk.length > 1000 && !isAscii(chunk);
      continue;
    }
    if (chunk.length < 4 && foreign.size === 0 && (hasValidChunk || chunk.length > 1)) {
      throw damaged("it ends in the middle of a character");
    }
    for (const word of chunk.toString("latin1").split(/[^@-\xff]+/)) {
      if (/[\x80-\xff]/.test(word))
        (isUtf8(Buffer.from(word, "latin1")) ? valid : foreign).add(word.slice(0, 200));
    }
    if (foreign.size >= MOST_WORDS) break;
  }
  const [first] = foreign;
  if (first === undefined) return "utf-8";

  const isMixed = hasValidChunk || valid.size >= foreign.size;
  const encoding = isMixed ? MIXED : guessCodePage([...foreign].slice(0, MOST_WORDS));
  const bytes = Buffer.from(first, "latin1");
  const example = isMixed ? decodeMixed(bytes) : new TextDecoder(encoding).decode(bytes, { stream: true });
  job.warnings.push({
    code: "encoding_guessed",
    message:
      `${isMixed ? "Some of the file" : "The file"} is not UTF-8. It was read as ${encoding}, which gives ` +
      `${show(example)}. If that looks wrong, set encoding.`,
  });
  return encoding;
}

function refuseBinary(start: Buffer): void {
  const isControl = (byte: number): boolean =>
    byte < 9 || (byte > 13 && byte < 26) || (byte > 27 && byte < 32);
  const controls = start.filter(isControl);
  // Fixed-width exports pad text with NUL, and some separate by one control character, so variety counts too.
  const isVaried = new Set(controls).size > 2 && controls.length > start.length / 50;
  if (isVaried || controls.length > start.length / 2) throw unsupported("binary data");
}

export async function detectEncoding(path: string, job: Import): Promise<string> {
  const start = await readBytes(path, 0, 4096);
  if (/^(?:\xff\xfe\0\0|\0\0\xfe\xff)/.test(start.toString("latin1", 0, 4))) throw unsupported("UTF-32 text");
  const given = job.options.encoding && named(job.options.encoding, start);
  const wide = given ? given.startsWith("utf-16") && given : utf16Order(start);
  if (wide) return wide;
  refuseBinary(start);
  return given || guess(path, job);
}

/** The file's text in pieces, without a byte-order mark. */
export async function* readText(
  path: string,
  encoding: string,
  signal?: AbortSignal,
): AsyncGenerator<string> {
  const decoder = encoding === MIXED ? undefined : new TextDecoder(encoding, { fatal: true });
  const decode = (chunk?: Buffer): string => {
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
