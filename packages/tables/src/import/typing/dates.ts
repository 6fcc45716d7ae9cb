import { DATE_FORMATS, type DateFormat, type DateOrder } from "./date-formats.ts";
import type { Parsed, Reader } from "./reader.ts";

const MONTHS = "january february march april may june july august september october november december".split(
  " ",
);
const MAY_BE_DATE = /\d\D+\d+\D+\d|[a-z].*\d\d/i;
/** Most dates need no arithmetic: these are valid in every month, and spelled as DuckDB reads them. */
const PLAIN_ISO =
  /^[12]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])(?:[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d)?$/;
const DAY_MS = 86_400_000;
/** Two-digit years from here on are 19xx, as in POSIX. */
export const PIVOT_YEAR = 69;

function zoneMinutes(zone: string | undefined): number {
  const [, sign, hours = 0, minutes = 0] = /^([+-])(\d\d):?(\d\d)?$/.exec(zone ?? "") ?? [];
  return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
}

function assemble(parts: Record<string, string | undefined>, format: string): Parsed | undefined {
  const isShort = parts.year?.length === 2;
  const year = Number(parts.year) + (isShort ? (Number(parts.year) < PIVOT_YEAR ? 2000 : 1900) : 0);
  const name = parts.name?.toLowerCase();
  const month = name ? MONTHS.findIndex((month) => month.startsWith(name)) : Number(parts.month) - 1;
  const date = new Date(0);
  date.setUTCFullYear(year, month, Number(parts.day ?? 1));
  if (year < 1 || date.getUTCMonth() !== month) return undefined;
  const note = isShort ? "short_year" : undefined;
  if (parts.hour === undefined) return { text: date.toISOString().slice(0, 10), type: "date", format, note };

  const [hour, minute, second] = [Number(parts.hour), Number(parts.minute ?? 0), Number(parts.second ?? 0)];
  if (hour > (parts.half ? 12 : 23) || minute > 59 || second > 59) return undefined;
  const hours = parts.half ? (hour % 12) + (parts.half.toLowerCase() === "pm" ? 12 : 0) : hour;
  date.setUTCHours(hours, minute - zoneMinutes(parts.zone), second);
  const text = date.toISOString();
  if (text.length !== 24) return undefined;
  const fraction = parts.fraction ?? "0";
  return {
    text: `${text.slice(0, 19)}.${fraction.slice(0, 6)}`,
    type: "timestamp",
    unit: parts.zone && String(zoneMinutes(parts.zone)),
    format,
    note: /[1-9]/.test(fraction.slice(6)) ? "rounded_time" : note,
  };
}

/** Reads the usual spellings of dates and times, and before them the user's own. */
export function dateReader(order: DateOrder, own?: DateFormat, isLocal = false): Reader {
  const formats = DATE_FORMATS[order];
  const read = (value: string, { pattern, format }: DateFormat): Parsed | undefined => {
    const parts = pattern.exec(value)?.groups;
    return parts && assemble(isLocal ? { ...parts, zone: undefined } : parts, format);
  };
  let last = formats[0] as DateFormat;
  return (value) => {
    if (value.length > 60) return undefined;
    if (!own && PLAIN_ISO.test(value))
      return { text: value, type: value.length > 10 ? "timestamp" : "date", format: "%Y-%m-%d" };
    const parsed = (own && read(value, own)) ?? read(value, last);
    if (parsed || !MAY_BE_DATE.test(value)) return parsed;
    last = formats.find((format) => read(value, format)) ?? last;
    return read(value, last);
  };
}

/** A spreadsheet's count of days as ISO text, to the millisecond. */
export function serialText(serial: number, isFrom1904 = false): string | undefined {
  // Spreadsheets count a 29 February 1900 that never was.
  const start = isFrom1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, serial < 60 ? 31 : 30);
  if (!(serial >= 0 && serial < 2_950_000)) return undefined;
  const text = new Date(start + Math.round(serial * DAY_MS)).toISOString();
  return text.endsWith("T00:00:00.000Z") ? text.slice(0, 10) : text;
}

/** Also reads 20240131 and a spreadsheet's 45322, which are dates only where the user says so. */
export function forcedDateReader(read: Reader, type: "date" | "timestamp"): Reader {
  return (value) => {
    const compact = value.replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3");
    const parsed =
      read(value) ?? read(/^\d{5}(?:\.\d+)?$/.test(value) ? (serialText(Number(value)) ?? "") : compact);
    if (type === "timestamp" || parsed?.type !== "timestamp") return parsed;
    return /[T ]00:00:00(?:\.0+)?$/.test(parsed.text)
      ? { ...parsed, type, text: parsed.text.slice(0, 10) }
      : undefined;
  };
}
