import { UserError } from "@modelbuilder/contracts";
import { show } from "../../messages.ts";
import { escapeRegExp } from "../csv/parser.ts";

export type DateOrder = "day" | "month";

export interface DateFormat {
  format: string;
  pattern: RegExp;
}

const MONTH_NAME = "(?<name>[a-z]{3,9})\\.?";
const ZONE = "(?<zone>Z|UTC|GMT|[+-]\\d\\d(?::?\\d\\d)?)";
const DIRECTIVES: Record<string, string> = {
  Y: "(?<year>\\d{4})",
  y: "(?<year>\\d\\d)",
  m: "(?<month>\\d\\d?)",
  d: "(?<day>\\d\\d?)(?:st|nd|rd|th)?",
  b: MONTH_NAME,
  B: MONTH_NAME,
  a: "[a-z]{3,9}",
  A: "[a-z]{3,9}",
  H: "(?<hour>\\d\\d?)",
  I: "(?<hour>\\d\\d?)",
  M: "(?<minute>\\d\\d)",
  S: "(?<second>\\d\\d)",
  f: "(?<fraction>\\d{1,9})",
  p: "(?<half>[ap]m)",
  z: ZONE,
};
const WEEKDAY = "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?";
const ANY_TIME =
  "(?:(?:T|,? +)(?<hour>\\d\\d?):(?<minute>\\d\\d)(?::(?<second>\\d\\d)(?:[.,](?<fraction>\\d{1,9}))?)?" +
  `(?:\\s?(?<half>[ap]m))? ?${ZONE}?)?`;
/** The other common notation, as in DD/MM/YYYY HH:mm. */
const LETTERS: [RegExp, string][] = [
  [/(?<=:)mm/gi, "%M"],
  [/(?<!%)yyyy/gi, "%Y"],
  [/(?<!%)yy/gi, "%y"],
  [/(?<!%)m{3,4}/gi, "%b"],
  [/(?<!%)mm?/gi, "%m"],
  [/(?<!%)dd?/gi, "%d"],
  [/(?<!%)hh?/gi, "%H"],
  [/(?<!%)ss/gi, "%S"],
];

function compile(format: string): DateFormat {
  const body = escapeRegExp(format).replace(/%-?(.)/g, (_, letter: string) => DIRECTIVES[letter] ?? "(");
  const time = /%-?[HI]/.test(format) ? "" : ANY_TIME;
  return { format, pattern: new RegExp(`^${WEEKDAY}${body}${time}$`, "i") };
}

function numeric(first: string, second: string): DateFormat[] {
  const long = ["/", ".", "-"].map((mark) => compile([first, second, "%Y"].join(mark)));
  const short = ["/", ".", "-"].map((mark) => {
    const { format, pattern } = compile([first, second, "%y"].join(mark));
    // Without its zeros, 1.2.10 is a version and 1-2-10 a code.
    return {
      format,
      pattern: mark === "/" ? pattern : new RegExp(`^(?=\\d\\d.\\d\\d.)${pattern.source}`, "i"),
    };
  });
  return [...long, ...short];
}

const EITHER_ORDER = [
  ...["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y年%m月%d日"],
  ...["%d %b %Y", "%d-%b-%Y", "%d/%b/%Y", "%d%b%Y", "%d %b, %Y", "%d-%b-%y", "%d %b %y"],
  ...["%b %d, %Y", "%b %d %Y", "%b-%d-%Y", "%Y-%b-%d"],
].map(compile);

export const DATE_FORMATS: Record<DateOrder, DateFormat[]> = {
  day: [...EITHER_ORDER, ...numeric("%d", "%m")],
  // Those who write dots put the day first.
  month: [...EITHER_ORDER, ...numeric("%m", "%d").filter(({ format }) => !format.includes("."))],
};

/** The user's `date_format`, and the order of day and month that it implies for other spellings. */
export function parseDateFormat(given: string): DateFormat & { order: DateOrder | undefined } {
  const format = given.includes("%")
    ? given
    : LETTERS.reduce((text, [letters, directive]) => text.replace(letters, directive), given);
  const letters = [...format.matchAll(/%-?(.?)/g)].map(([, letter = ""]) => letter);
  const parts = letters.join("").replace(/y/g, "Y").replace(/[bB]/g, "m").replace(/I/g, "H");
  const isKnown = letters.every((letter) => Object.hasOwn(DIRECTIVES, letter));
  if (!isKnown || !parts.includes("Y") || !parts.includes("m") || new Set(parts).size < parts.length) {
    throw new UserError(
      "invalid_option",
      `The date_format ${show(given)} is not valid. Write it like %d/%m/%Y, with a year, a month and any of ` +
        `${Object.keys(DIRECTIVES)
          .map((letter) => `%${letter}`)
          .join(" ")}, each at most once.`,
    );
  }
  const order = parts.startsWith("dm") ? "day" : parts.startsWith("md") ? "month" : undefined;
  return { ...compile(format), order };
}
