import type { Parsed } from "./reader.ts";

export type Decimal = "." | ",";

const SMALL_INTEGER = /^(?:0|-?[1-9]\d{0,14})$/;
const PLAIN_FRACTION = /^-?(?:0|[1-9]\d{0,14})\.\d+$/;
const MOST_CHARACTERS = 400;
const INT64_LIMIT = 2n ** 63n;

function digitsPattern(decimal: string, group: string): RegExp {
  // The second form of grouping is the Indian one: 12,34,567.
  const grouped = `[1-9]\\d{0,2}(?<mark>[${group} '’])\\d{3}(?:\\k<mark>\\d{3})*|[1-9]\\d?(?:,\\d\\d)+,\\d{3}(?!,)`;
  const whole = decimal === "," ? grouped.split("|")[0] : grouped;
  return new RegExp(`^(?<whole>${whole}|\\d*)(?:[${decimal}](?<fraction>\\d*))?(?<power>[eE][+-]?\\d+)?$`);
}

const DIGITS = { ".": digitsPattern(".", ","), ",": digitsPattern(",", ".") };
const PARTS = /^(?<before>[+-]?\p{Sc}? ?[+-]?)(?<digits>[\d.,](?:.*[\d.])?)(?<after>-? ?[\p{Sc}%]?)$/u;
const WORD_UNIT = /^(?<number>.*[\d.]) ?(?<unit>[\p{L}°][\p{L}°/]{0,11}[23]?)$/u;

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

/**
 * Reads a number as people write it. Codes, such as 007 or +15551234567, and words after the number fit only
 * where the user asked for a number.
 */
export function readNumber(value: string, decimal: Decimal, isForced = false): Parsed | undefined {
  if (SMALL_INTEGER.test(value)) return { text: value, type: "integer" };
  if (decimal === "." && PLAIN_FRACTION.test(value)) return { text: value, type: "number" };
  if (value.length > MOST_CHARACTERS || !/[\d０-９]/.test(value)) return undefined;

  const plain = value
    .replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC"))
    .replace(/[\u00a0\u2009\u202f]/g, " ")
    .replaceAll("−", "-");
  const isBracketed = plain.startsWith("(") && plain.endsWith(")");
  const parts = PARTS.exec(isBracketed ? plain.slice(1, -1) : plain)?.groups;
  const digits = DIGITS[decimal].exec(parts?.digits ?? "")?.groups;
  if (!parts || !digits) {
    const { number, unit } = (isForced && WORD_UNIT.exec(plain)?.groups) || {};
    const parsed = number === undefined ? undefined : readNumber(number, decimal, true);
    return parsed && { ...parsed, unit, note: parsed.note ?? "reformatted" };
  }

  const { whole = "", fraction, power = "" } = digits;
  const affixes = `${parts.before}${parts.after}`;
  const signs = affixes.replace(/[^+-]/g, "") + (isBracketed ? "-" : "");
  const unit = affixes.replace(/[ +-]/g, "");
  const isCode = /^0\d/.test(whole) || (signs === "+" && whole.length > 7 && fraction === undefined);
  if ((!whole && !fraction) || signs.length > 1 || (isCode && !isForced)) return undefined;

  const bare = whole.replace(/\D/g, "").replace(/^0+/, "") || "0";
  const text = `${signs === "-" ? "-" : ""}${bare}${fraction ? `.${fraction}` : ""}${power}`;
  const isWhole = fraction === undefined && !power;
  const parsed = classify(text, isWhole) ?? (isForced ? classify(text, false) : undefined);
  const isReformatted = unit || isBracketed || parts.after || /\D/.test(whole);
  return (
    parsed && {
      ...parsed,
      unit: unit || undefined,
      note: parsed.note ?? (isReformatted ? "reformatted" : undefined),
    }
  );
}

/** Reads a number that has no fraction, however it is written: 12.0 and 1.2e1 are 12. */
export function readInteger(value: string, decimal: Decimal): Parsed | undefined {
  const parsed = readNumber(value, decimal, true);
  if (parsed?.type !== "number") return parsed?.note === "beyond_integer" ? undefined : parsed;
  const number = Number(parsed.text);
  return Number.isSafeInteger(number) ? { ...parsed, text: String(number), type: "integer" } : undefined;
}
