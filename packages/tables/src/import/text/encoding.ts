import { isAscii, isUtf8 } from "node:buffer";
import { UserError } from "@modelbuilder/contracts";
import { readBytes } from "../../bytes.ts";
import { show } from "../../messages.ts";
import { damaged, type Import, unsupported, warn } from "../source.ts";
import { guessCodePage } from "./code-pages.ts";
import { decodeMixed, MIXED, readChunks } from "./decode.ts";

const ALIASES: Record<string, string> = {
  cp932: "shift_jis",
  cp936: "gbk",
  cp949: "euc-kr",
  cp950: "big5",
  "latin-1": "latin1",
  "utf-8-sig": "utf-8",
  utf16: "utf-16",
  utf32: "utf-32",
};
const MOST_WORDS = 2000;

/** UTF-16 or UTF-32 with its byte order, told by a mark or by where the zeros are. */
function wideEncoding(start: Buffer): string | undefined {
  if (/^(?:\xff\xfe\0\0|(?:[^\0].\0\0){4})/s.test(start.toString("latin1"))) return "utf-32le";
  if (/^(?:\0\0\xfe\xff|(?:\0\0.[^\0]){4})/s.test(start.toString("latin1"))) return "utf-32be";
  if (start[0] === 0xff && start[1] === 0xfe) return "utf-16le";
  if (start[0] === 0xfe && start[1] === 0xff) return "utf-16be";
  const zeros = (parity: number): number => start.filter((byte, at) => !byte && at % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) < start.length / 4 || Math.min(even, odd) >= start.length / 20) return undefined;
  return odd > even ? "utf-16le" : "utf-16be";
}

function named(label: string, start: Buffer): string {
  const name = ALIASES[label.toLowerCase()] ?? label.toLowerCase();
  if (name === MIXED || /^utf-32[lb]e$/.test(name)) return name;
  if (name === "utf-16" || name === "utf-32") return wideEncoding(start) ?? `${name}le`;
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
  const message = `is not UTF-8. It was read as ${encoding}, which gives ${show(example)}. If that looks wrong, set encoding.`;
  warn(job, "encoding_guessed", `${isMixed ? "Some of the file" : "The file"} ${message}`);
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
  const given = job.options.encoding && named(job.options.encoding, start);
  const wide = given ? /^utf-(?:16|32)/.test(given) && given : wideEncoding(start);
  if (wide) return wide;
  refuseBinary(start);
  return given || guess(path, job);
}
