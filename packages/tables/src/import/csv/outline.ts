import { readBytes, readInPlace } from "../../bytes.ts";
import { ROWS_IN_GROUP } from "../../write.ts";
import { escapeRegExp } from "./parser.ts";

const MOST_BYTES_ABOVE = 1024 ** 2;

/** What a pass over the bytes of delimited text tells, without splitting its rows into fields. */
export interface Outline {
  /** DuckDB reads the field "a" "b" as a b, without a word. */
  hasSpacedQuotes: boolean;
  /** DuckDB drops all that follows a quote which is never closed, without a word. */
  endsInQuotes: boolean;
  /** False if no field ends in a space or a tab. */
  mayBePadded: boolean;
  /** Where each row group starts, and the last one ends. Lines that end in a lone \r put these and `rows` out. */
  bounds: number[];
  rows: number;
}

/** It takes text with one character for each byte. Searching that is several times as fast as a loop over bytes. */
class Outliner implements Outline {
  hasSpacedQuotes = false;
  endsInQuotes = false;
  mayBePadded = false;
  readonly bounds: number[] = [];
  rows = 0;
  private readonly paddings: string[];
  private readonly paddedEnd: RegExp;
  private readonly beforeField: string;
  private position: number;
  private rowStart: number;
  private lastClosingQuote = -2;
  /** The last character but for spaces, of the pieces before this one. */
  private lastMark = "\n";
  private lastCharacter = "";
  private endsInQuoteAndSpaces = false;

  constructor(delimiter: string, start: number) {
    const fieldEnd = escapeRegExp(Buffer.from(delimiter).toString("latin1", 0, 1));
    this.paddings = delimiter === "\t" ? [" "] : [" ", "\t"];
    this.paddedEnd = new RegExp(`[${this.paddings.join("")}][${fieldEnd}\\r\\n]`);
    this.beforeField = `\r\n${Buffer.from(delimiter.replace(/ +$/, "")).toString("latin1").slice(-1)}`;
    this.position = start;
    this.rowStart = start;
  }

  push(text: string): void {
    this.findPadding(text);
    this.findSpacedQuotes(text);
    this.findRows(text);
    this.lastMark = this.markBefore(text, text.length);
    this.position += text.length;
    this.lastCharacter = text.slice(-1);
  }

  end(): void {
    this.push("\n");
    this.bounds.push(this.position - 1);
  }

  private findPadding(text: string): void {
    this.mayBePadded ||=
      this.paddedEnd.test(this.lastCharacter + text[0]) ||
      (this.paddings.some((padding) => text.includes(padding)) && this.paddedEnd.test(text));
  }

  private findSpacedQuotes(text: string): void {
    const before = this.endsInQuoteAndSpaces ? '" ' : this.lastCharacter;
    const joined = before.startsWith('"') ? before + text : text;
    const hasQuote = joined.includes('"');
    this.hasSpacedQuotes ||= hasQuote && /" +"/.test(joined);
    this.endsInQuoteAndSpaces = hasQuote && /^" +$/.test(joined.slice(joined.lastIndexOf('"')));
  }

  private markBefore(text: string, end: number): string {
    let at = end - 1;
    while (text[at] === " ") at--;
    return text[at] ?? this.lastMark;
  }

  /** A quote opens a field only at its start, or again as the second of a pair. Any other is text. */
  private passQuote(text: string, at: number): void {
    const here = this.position + at;
    if (this.endsInQuotes) this.lastClosingQuote = here;
    this.endsInQuotes =
      !this.endsInQuotes &&
      (this.lastClosingQuote === here - 1 || this.beforeField.includes(this.markBefore(text, at)));
  }

  private findRows(text: string): void {
    let quote = text.indexOf('"');
    const passQuotesBefore = (end: number): void => {
      for (; quote >= 0 && quote < end; quote = text.indexOf('"', quote + 1)) this.passQuote(text, quote);
    };
    for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) {
      passQuotesBefore(at);
      if (this.endsInQuotes) continue;
      const length = this.position + at - this.rowStart;
      const isBlank = length === 0 || (length === 1 && (text[at - 1] ?? this.lastCharacter) === "\r");
      if (!isBlank && this.rows++ % ROWS_IN_GROUP === 0) this.bounds.push(this.rowStart);
      this.rowStart += length + 1;
    }
    passQuotesBefore(text.length);
  }
}

async function endOfLines(path: string, lines: number): Promise<number | undefined> {
  const top = (await readBytes(path, 0, MOST_BYTES_ABOVE)).toString("latin1");
  const line = /[^\r\n]*(?:\r?\n|\r(?=[^\n]))/y;
  for (let left = lines; left > 0; left--) if (!line.test(top)) return undefined;
  return line.lastIndex;
}

/** Outlines the rows below the first `linesAbove` lines of a file in UTF-8. */
export async function outlineCsv(
  path: string,
  delimiter: string,
  linesAbove: number,
  signal: AbortSignal | undefined,
): Promise<Outline> {
  const start = await endOfLines(path, linesAbove);
  const outliner = new Outliner(delimiter, start ?? 0);
  for await (const piece of readInPlace(path, { start, signal })) outliner.push(piece.toString("latin1"));
  outliner.end();
  if (start === undefined) outliner.bounds.length = 0;
  return outliner;
}
