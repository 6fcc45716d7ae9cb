import type { Parsed } from "./reader.ts";
import { currencyName, isCurrency, isUnit } from "./units.ts";

export type Decimal = "." | ",";

const SMALL_INTEGER = /^(?:0|-?[1-9]\d{0,14})$/;
const PLAIN_FRACTION = { ".": /^-?(?:0|[1-9]\d{0,14})\.\d+$/, ",": /^-?(?:0|[1-9]\d{0,14}),\d+$/ };
const MOST_CHARACTERS = 400;
const INT64_LIMIT = 2n ** 63n;

function digitsPattern(decimal: string, group: string): RegExp {
  // The second form of grouping is the Indian one: 12,34,567.
  const grouped = `[1-9]\\d{0,2}(?<mark>[${group} '’])\\d{3}(?:\\k<mark>\\d{3})*|[1-9]\\d?(?:,\\d\\d)+,\\d{3}(?!,)`;
  const whole = decimal === "," ? grouped.split("|")[0] : grouped;
  return new RegExp(`^(?<whole>${whole}|\\d*)(?:[${decimal}](?<fraction>\\d*))?(?<power>[eE][+-]?\\d+)?$`);
}

const DIGITS = { ".": digitsPattern(".", ","), ",": digitsPattern(",", ".") };
const PARTS = new RegExp(
  String.raw`^(?<open>[ +(-]*)(?<before>\p{L}{0,3}\p{Sc}|\p{L}{1,4}\.?)?(?<sign>[ +(-]*)` +
    String.raw`(?<digits>[\d.,](?:[\d.,'’ ]*[\d.])?(?:[eE][+-]?\d+)?)(?<close>[ )-]*)` +
    String.raw`(?<after>[\p{L}\p{Sc}%°][\p{L}\p{Sc}°/]{0,11}[.23²³]?)?(?<end>[ )-]*)$`,
  "u",
);

function classify(text: string, isWhole: boolean): Parsed | undefined {
  if (!Number.isFinite(Number(text))) return undefined;
  if (!isWhole) return { text, type: "number" };
  if (text.length <= 15) return { text, type: "integer" };
  const isExactAsNumber = String(Number(text)) === text || BigInt(Number(text)) === BigInt(text);
  const fitsInteger = BigInt(text) >= -INT64_LIMIT && BigInt(text) < INT64_LIMIT;
  if (!fitsInteger && !isExactAsNumber) return undefined;
  const note = fitsInteger ? (isExactAsNumber ? undefined : "beyond_number") : "beyond_integer";
  return { text, type: "integer", note };
}

function plainly(value: string): string {
  const narrow = value.replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC"));
  const plain = narrow.replace(/[ \u00a0\u2009\u202f]+/g, " ").replaceAll("−", "-");
  // Accountants write a dash for no amount, as in $ -, and for no cents, as in 12.-.
  const currency = plain.replace(/ ?[–—-] ?/, "");
  return isCurrency(currency) ? `0 ${currency}` : plain.replace(/(?<=\d)[.,][–—-]+/, "");
}

/** The unit that the words or signs around a number give it. Undefined if they make it a name, such as A12. */
function unitOf(parts: Record<string, string | undefined>): { unit: string; isWord: boolean } | undefined {
  const { before, sign, digits = "", after } = parts;
  const hasCents = /\d[.,]\d{2,3}$/.test(digits);
  const words = [before, after].filter((word) => word !== undefined).map((word) => word.replace(/\.$/, ""));
  if (before && !/\p{Sc}/u.test(before) && !sign && !(hasCents && isCurrency(words[0] ?? "", true)))
    return undefined;
  if (words.every((word) => word === "%" || isCurrency(word, hasCents || !before)))
    return { unit: words.map(currencyName).join(" "), isWord: false };
  return before && !hasCents && !after ? undefined : { unit: words.join(" "), isWord: true };
}

/**
 * Reads a number as people write it. Codes, such as 007, +15551234567 or 12B, fit only where the user asked for a
 * number. One with a unit in words, such as 5 kg, gets a note.
 */
export function readNumber(value: string, decimal: Decimal, isForced = false): Parsed | undefined {
  if (SMALL_INTEGER.test(value)) return { text: value, type: "integer" };
  if (PLAIN_FRACTION[decimal].test(value)) return { text: value.replace(",", "."), type: "number" };
  if (value.length > MOST_CHARACTERS || !/[\d０-９–—-]/.test(value)) return undefined;

  const parts = PARTS.exec(
    /[-\u00a0\u2009-\u202f−\uff01-\uff5e]| {2}/.test(value) ? plainly(value) : value,
  )?.groups;
  const digits = DIGITS[decimal].exec(parts?.digits ?? "")?.groups;
  const { unit, isWord } = (parts && unitOf(parts)) ?? {};
  if (!parts || !digits || unit === undefined) return undefined;

  const { whole = "", fraction, power = "" } = digits;
  const signs = `${parts.open}${parts.sign}|${parts.close}${parts.end}`.replaceAll(" ", "");
  const isSuffixed = isWord && !parts.close && !parts.before && !isUnit(unit) && !/^(?:k|bn)$/.test(unit);
  const isCode =
    isSuffixed || /^0\d/.test(whole) || (signs === "+|" && whole.length > 7 && fraction === undefined);
  if ((!whole && !fraction) || !/^(?:[+-]?\||\|-|\(\|\))$/.test(signs) || (isCode && !isForced))
    return undefined;

  const bare = whole.replace(/\D/g, "").replace(/^0+/, "") || "0";
  const text = `${/[(-]/.test(signs) ? "-" : ""}${bare}${fraction ? `.${fraction}` : ""}${power}`;
  const isWhole = fraction === undefined && !power;
  const parsed = classify(text, isWhole) ?? (isForced ? classify(text, false) : undefined);
  const isReformatted = unit || !signs.endsWith("|") || /\D/.test(whole);
  const note = isWord ? "word_unit" : (parsed?.note ?? (isReformatted ? "reformatted" : undefined));
  return parsed && { text, type: parsed.type, unit: unit || undefined, note };
}

export function isNumber(value: string): boolean {
  const parsed = readNumber(value, ".") ?? readNumber(value, ",");
  return parsed !== undefined && parsed.note !== "word_unit";
}

/** Reads a number that has no fraction, however it is written: 12.0 and 1.2e1 are 12. */
export function readInteger(value: string, decimal: Decimal): Parsed | undefined {
  const parsed = readNumber(value, decimal, true);
  if (parsed?.type !== "number") return parsed?.note === "beyond_integer" ? undefined : parsed;
  const number = Number(parsed.text);
  return Number.isSafeInteger(number) ? { ...parsed, text: String(number), type: "integer" } : undefined;
}
