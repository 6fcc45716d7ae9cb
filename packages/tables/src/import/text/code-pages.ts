import { analyse } from "chardet";
import { decodeBytes } from "./decode.ts";

const WESTERN = "windows-1252";
/** The Windows code page that holds each of chardet's answers. */
const CODE_PAGES: Record<string, string> = {
  "ISO-8859-1": WESTERN,
  "ISO-8859-2": "windows-1250",
  "ISO-8859-7": "windows-1253",
  "ISO-8859-8": "windows-1255",
  "ISO-8859-9": "windows-1254",
};
/** The bytes of each script's everyday characters, for samples too short for chardet's statistics. */
const EVERYDAY: [encoding: string, run: RegExp][] = [
  ["windows-1251", /^(?:[\xa8\xc0-\xdf]?[\xb8\xe0-\xff]+|[\xa8\xc0-\xdf]+)$/],
  ["euc-kr", /^(?:[\xb0-\xc8][\xa1-\xfe])+$/],
  ["gb18030", /^(?:[\xa1\xa3\xb0-\xf7][\xa1-\xfe])+$/],
  ["shift_jis", /^(?:[\x81-\x9f][\x40-\xfc])+$/],
];
const SURE = 50;

function decodes(bytes: Buffer, encoding: string): boolean {
  try {
    return !/[\x80-\x9f]/.test(decodeBytes(bytes, encoding));
  } catch {
    return false;
  }
}

function share<T>(items: T[], test: (item: T) => boolean): number {
  return items.filter(test).length / items.length;
}

/** The likeliest code page of some words that are not UTF-8, given as one character for each byte. */
export function guessCodePage(words: string[]): string {
  const bytes = Buffer.from(`${words.join(" ")} `, "latin1");
  const matches = analyse(bytes)
    .map(({ name, confidence }) => ({ encoding: CODE_PAGES[name] ?? name.toLowerCase(), confidence }))
    .filter(({ encoding }) => !encoding.startsWith("utf") && decodes(bytes, encoding));

  // Latin scripts have an accent here and there in a word; the others have whole words of such bytes.
  const isLatin = (word: string): boolean =>
    !/[\x80-\xff]{3}|^[\x80-\xff]{2}$|^(?:[\x81-\x9f].){2}/.test(word);
  if (share(words, isLatin) > 0.7) {
    // Polish and Czech letters land on Western symbols, which never stand inside a word.
    const isCentral = (word: string): boolean => /[a-z][\x8d\x8f\x9d\x9f\xb3\xb9\xbf][a-z]/i.test(word);
    if (share(words, isCentral) > 0.05) return "windows-1250";
    const [best] = matches;
    const isSure = best && best.confidence >= SURE && words.length >= 50;
    return isSure && /125[04]/.test(best.encoding) ? best.encoding : WESTERN;
  }
  const [best] = matches;
  if (best && best.confidence >= SURE && words.length >= 20) return best.encoding;
  const runs = words.map((word) => word.replace(/^[A-Za-z]+/, ""));
  const everyday = EVERYDAY.find(
    ([encoding, run]) => share(runs, (word) => run.test(word)) >= 0.9 && decodes(bytes, encoding),
  );
  return everyday?.[0] ?? best?.encoding ?? WESTERN;
}
