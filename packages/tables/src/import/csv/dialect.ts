import { UserError } from "@modelbuilder/contracts";
import { commonest, looksTyped } from "../layout.ts";
import { type Cell, type Import, isFilled } from "../source.ts";
import { readNumber } from "../typing/numbers.ts";
import { CsvParser, type Dialect } from "./parser.ts";

const ALIGNED: Dialect = { delimiter: " ", isAligned: true };
/** Of two that fit alike the earlier wins, as the later ones are likelier to occur inside values. */
const DIALECTS: Dialect[] = [
  { delimiter: "\t" },
  { delimiter: ";" },
  { delimiter: "," },
  { delimiter: "|" },
  ALIGNED,
  { delimiter: " " },
];
const SPELLINGS = new Map([
  ["tab", "\t"],
  ["\\t", "\t"],
  ["space", " "],
]);
const SAMPLE_CHARACTERS = 16 * 1024;

function sampleRows(sample: string, dialect: Dialect, skipLines: number): { rows: Cell[][]; strays: number } {
  const parser = new CsvParser(dialect, skipLines);
  const rows: Cell[][] = [];
  for (let at = 0; at < sample.length && rows.length < 50; at += SAMPLE_CHARACTERS) {
    const end = at + SAMPLE_CHARACTERS;
    for (const { cells } of parser.push(sample.slice(at, end), end >= sample.length)) {
      if (cells.some(isFilled)) rows.push(cells);
    }
  }
  return { rows, strays: parser.strayQuotes.count };
}

/** How well a dialect makes a table of the sample: 0 if it does not. */
function score(sample: string, dialect: Dialect, skipLines: number): number {
  const { rows, strays } = sampleRows(sample, dialect, skipLines);
  const split = rows.filter((cells) => cells.length > 1);
  const width = commonest(split.map((cells) => cells.length));
  if (width === undefined) return 0;
  const even = split.filter((cells) => cells.length === width);
  const values = even.slice(-10).flatMap((cells) => cells.slice(0, 50).filter(isFilled));
  const typed = values.filter(looksTyped).length / Math.max(1, values.length);
  const firstWidth = rows[0]?.length ?? 0;
  const isSpace = dialect.delimiter === " ";

  if (firstWidth !== width) {
    // The first line is a title, or else names one column whose values happen to hold the delimiter.
    if (firstWidth === 1 && split.length < rows.length / 2) return 0;
    if (isSpace && (typed === 0 || even.length < rows.length * 0.7)) return 0;
    const whole = (cells: Cell[]): string => cells.join(dialect.delimiter);
    const isOneValue = (cells: Cell[]): boolean =>
      isSpace
        ? looksTyped(whole(cells))
        : Boolean(readNumber(whole(cells), ",") ?? readNumber(whole(cells), "."));
    if (firstWidth === 1 && split.every(isOneValue)) return 0;
  } else if (isSpace && even.length < rows.length * (typed > 0 ? 0.7 : 1)) return 0;

  const fit = (even.length + split.length) / 2 / rows.length - strays / rows.length;
  return Math.max(0, fit + (firstWidth === width ? 0.2 : 0) + typed * 0.2 - (isSpace ? 0.3 : 0));
}

export function detectDialect(sample: string, { options }: Import): Dialect {
  const given =
    SPELLINGS.get(options.delimiter ?? "") ?? options.delimiter ?? /^"?sep=(.)"?[\r\n]/.exec(sample)?.[1];
  if (given !== undefined && /["\r\n]/.test(given)) {
    throw new UserError("invalid_option", "A delimiter cannot hold a quote or a line end.");
  }
  if (given !== undefined && given !== " ") return { delimiter: given };
  let best: { dialect: Dialect; score: number } = {
    dialect: given ? ALIGNED : { delimiter: undefined },
    score: 0,
  };
  for (const dialect of DIALECTS.filter(({ delimiter }) => !given || delimiter === given)) {
    if (!sample.includes(dialect.delimiter ?? "")) continue;
    const found = score(sample, dialect, options.skip_rows ?? 0);
    if (found > best.score) best = { dialect, score: found };
  }
  return best.dialect;
}
