import { UserError } from "@modelbuilder/contracts";
import { commonest, looksTyped } from "../sample.ts";
import { type Cell, type Import, isFilled } from "../source.ts";
import { isNumber } from "../typing/numbers.ts";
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

/** Spaces occur in most text, so they separate only where the rows are even and no other mark is in sight. */
function isSpaceTable(even: Cell[][], rows: number, hasNumbers: boolean, hasTitle: boolean): boolean {
  const holdsMark = (cell: Cell): boolean =>
    /^[^ ]*[,;|][^ ]*$/.test(cell ?? "") && !/^-?[\d.,]*\d$/.test(cell ?? "");
  if (even.filter((cells) => cells.some(holdsMark)).length >= even.length / 2) return false;
  return hasNumbers ? even.length >= rows * 0.7 : even.length === rows && !hasTitle;
}

/** How well a dialect makes a table of the sample: about 1 if it does, and 0 if it cannot. */
function score(sample: string, dialect: Dialect, skipLines: number): number {
  const { rows, strays } = sampleRows(sample, dialect, skipLines);
  const split = rows.filter((cells) => cells.length > 1);
  const width = commonest(split.map((cells) => cells.length));
  if (width === undefined) return 0;
  const even = split.filter((cells) => cells.length === width);
  const values = even.slice(-10).flatMap((cells) => cells.slice(0, 50).filter(isFilled));
  const typed =
    values.filter((value) => looksTyped(value) && !/^\d+ \d+$/.test(value)).length / (values.length || 1);
  const titles = rows.findIndex((cells) => cells.length > 1);
  const isSpace = dialect.delimiter === " ";
  if (isSpace && !isSpaceTable(even, rows.length, typed > 0, titles > 0)) return 0;

  // A first line that does not split is a title, or else names one column whose values hold the delimiter.
  const isOneValue = (cells: Cell[]): boolean =>
    (isSpace ? looksTyped : isNumber)(cells.join(dialect.delimiter));
  if (titles > 0 && (split.length < rows.length / 2 || split.every(isOneValue))) return 0;

  const fit = ((even.length + split.length) / 2 - strays) / (rows.length - titles * 0.9);
  return Math.max(0, fit + (rows[0]?.length === width ? 0.2 : 0) + typed * 0.2 - (isSpace ? 0.22 : 0));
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
    // Aligned columns split at tabs too, so they would fit any table that tabs fit.
    if (dialect.delimiter === " " && best.dialect.delimiter === "\t" && best.score > 0.9) break;
    const found = score(sample, dialect, options.skip_rows ?? 0);
    if (found > best.score) best = { dialect, score: found };
  }
  return best.dialect;
}
