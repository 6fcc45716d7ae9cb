import type { Cell, SourceRow } from "../source.ts";

export interface Dialect {
  /** Undefined for a file of one column, whose lines are never split. */
  delimiter: string | undefined;
  /** Whether any run of spaces and tabs is one separator, as in aligned columns. */
  isAligned?: boolean;
  /** Whether the spaces around a field that has no quotes belong to it. */
  keepsPadding?: boolean;
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

function isPadding(code: number): boolean {
  return code === 32 || code === 9;
}

function trimmed(field: string): Cell {
  let start = 0;
  let end = field.length;
  while (start < end && isPadding(field.charCodeAt(start))) start++;
  while (start < end && isPadding(field.charCodeAt(end - 1))) end--;
  return start < end ? field.slice(start, end) : null;
}

/**
 * Reads delimited text in pieces. Unlike the libraries, it tells an empty field from a quoted one, takes any
 * mix of line ends and row lengths, and recovers from a stray quote within its field.
 */
export class CsvParser {
  /** The line on which the next row starts. */
  line = 1;
  /** The lines on which a field starts with a quote that does not enclose it. */
  readonly strayQuotes = { count: 0, first: 0 };
  /** The text that makes no whole row yet. */
  rest = "";
  private readonly separator: string | RegExp;
  private readonly lineEnd = /\r\n?|\n|$/g;
  private readonly fieldEnd: RegExp;
  private readonly beforeQuote: RegExp;
  private readonly afterQuote: RegExp;
  private readonly isAligned: boolean;
  private readonly skipLines: number;
  private readonly unquoted: (field: string) => Cell;

  constructor({ delimiter, isAligned = false, keepsPadding }: Dialect, skipLines = 0) {
    const pattern = isAligned ? "[ \\t]+(?![ \\t\\r\\n]|$)" : escapeRegExp(delimiter ?? "") || "(?!)";
    this.separator = isAligned ? /[ \t]+/ : (delimiter ?? "\n");
    this.fieldEnd = new RegExp(`(${pattern})|\\r\\n?|\\n|$`, "g");
    this.beforeQuote = new RegExp(delimiter === " " ? '"' : ' *"', "y");
    this.afterQuote = new RegExp(`[ \\t]*?(?=${pattern}|[\\r\\n]|$)`, "y");
    this.isAligned = isAligned;
    this.skipLines = skipLines;
    this.unquoted = keepsPadding ? (field) => field || null : trimmed;
  }

  push(piece: string, isLast: boolean): SourceRow[] {
    const all = this.rest + piece;
    // A final \r may be half of a \r\n.
    const lastBreak = Math.max(all.lastIndexOf("\n"), all.slice(0, -1).lastIndexOf("\r"));
    const text = isLast ? all : all.slice(0, lastBreak + 1);
    const rows: SourceRow[] = [];
    let at = 0;
    while (at < text.length) {
      this.lineEnd.lastIndex = at;
      const line = text.slice(at, this.lineEnd.exec(text)?.index);
      const isSkipped = this.line <= this.skipLines;
      if (isSkipped || !line.includes('"')) {
        const fields = (this.isAligned ? line.trim() : line).split(this.separator);
        rows.push({
          line: this.line++,
          cells: isSkipped
            ? [null]
            : fields.map(fields.length === 1 && !line.trim() ? trimmed : this.unquoted),
        });
        at = this.lineEnd.lastIndex;
        continue;
      }
      const row = this.readWithQuotes(text, this.isAligned ? at + line.search(/[^ \t]/) : at, isLast);
      if (!row) break;
      rows.push({ line: this.line, cells: row.cells });
      this.line += 1 + (text.slice(at + line.length, row.end - 1).match(/\r(?!\n|$)|\n/g)?.length ?? 0);
      at = row.end;
    }
    this.rest = all.slice(at);
    return rows;
  }

  private readWithQuotes(
    text: string,
    start: number,
    isLast: boolean,
  ): { cells: Cell[]; end: number } | null {
    const cells: Cell[] = [];
    let hasStray = false;
    let at = start;
    for (;;) {
      this.beforeQuote.lastIndex = at;
      let quoted: { value: string; end: number } | "stray" | "open" | undefined;
      if (this.beforeQuote.test(text)) {
        const inside = this.beforeQuote.lastIndex;
        quoted = this.readQuoted(text, inside);
        if (quoted === "stray" || (quoted === "open" && isLast)) {
          quoted = this.readEscaped(text, inside) ?? quoted;
        }
        if (quoted === "open") return null;
        hasStray ||= quoted === "stray";
      }
      this.fieldEnd.lastIndex = typeof quoted === "object" ? quoted.end : at;
      const end = this.fieldEnd.exec(text) as RegExpExecArray;
      cells.push(typeof quoted === "object" ? quoted.value : this.unquoted(text.slice(at, end.index)));
      at = end.index + end[0].length;
      if (end[1] === undefined) break;
    }
    if (hasStray && this.strayQuotes.count++ === 0) this.strayQuotes.first = this.line;
    return { cells, end: at };
  }

  private closes(text: string, quote: number): boolean {
    this.afterQuote.lastIndex = quote + 1;
    return this.afterQuote.test(text);
  }

  private readQuoted(text: string, inside: number): { value: string; end: number } | "stray" | "open" {
    let quote = text.indexOf('"', inside);
    while (quote >= 0 && text[quote + 1] === '"') quote = text.indexOf('"', quote + 2);
    if (quote < 0) return "open";
    if (!this.closes(text, quote)) return "stray";
    return { value: text.slice(inside, quote).replaceAll('""', '"'), end: this.afterQuote.lastIndex };
  }

  /** Spark and MySQL write a quote inside a field as \" and not as "". */
  private readEscaped(text: string, inside: number): { value: string; end: number } | undefined {
    let quote = inside;
    while (quote < text.length && text[quote] !== '"') quote += text[quote] === "\\" ? 2 : 1;
    if (quote >= text.length || !this.closes(text, quote)) return undefined;
    return { value: text.slice(inside, quote).replace(/\\(["\\])/g, "$1"), end: this.afterQuote.lastIndex };
  }
}
