import { UserError } from "@modelbuilder/contracts";
import { plural, show } from "../../messages.ts";
import {
  type Cell,
  checkWidth,
  type Import,
  type Line,
  type Names,
  type SourceRow,
  unsupported,
} from "../source.ts";
import { storeRows } from "../store.ts";

export const ARFF_START = /^(?:\s|%.*[\r\n])*@relation\s/i;
const WORD = /'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|[^\s,{}%]+|[{}]|%.*/g;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t" };

/** Commas and spaces separate alike. A bare ? is a missing value, and % starts a comment. */
function wordsOf(text: string): Cell[] {
  return [...text.matchAll(WORD)].flatMap(([word, single, double]) => {
    const quoted = (single ?? double)?.replace(/\\(.)/g, (_, letter: string) => ESCAPES[letter] ?? letter);
    return quoted ?? (word.startsWith("%") ? [] : word === "?" ? null : word);
  });
}

export async function importArff(lines: AsyncIterable<Line>, job: Import): Promise<Names> {
  job.detected.format = "arff";
  const names: string[] = [];
  const declared: ("text" | undefined)[] = [];
  /** What a sparse row means by leaving a column out: zero, or the first category. */
  const defaults: Cell[] = [];
  let isInData = false;

  function declare([name, kind, ...categories]: Cell[]): void {
    if (/^relational$/i.test(kind ?? "")) throw unsupported("ARFF with tables inside its rows");
    const isTruth = categories.slice(0, -1).every((word) => /^(?:true|false)$/i.test(word ?? ""));
    declared.push((kind === "{" && !isTruth) || /^string$/i.test(kind ?? "") ? "text" : undefined);
    defaults.push(
      kind === "{" ? (categories[0] ?? null) : /^(?:string|date)$/i.test(kind ?? "") ? null : "0",
    );
    checkWidth(names.push(name ?? ""), job.config);
  }

  function toRow(line: number, words: Cell[]): SourceRow {
    const isSparse = words[0] === "{";
    // A row may end in its weight, between braces, which is no column.
    const cells = isSparse ? [...defaults] : words.slice(0, words.at(-1) === "}" ? -3 : undefined);
    for (let at = 1; isSparse && at < words.indexOf("}"); at += 2)
      cells[Number(words[at])] = words[at + 1] ?? null;
    if (cells.length === names.length && (!isSparse || words.indexOf("}") % 2 === 1)) return { line, cells };
    const message = `Line ${line}, ${show(words.join())}, does not fit the ${plural(names.length, "attribute")} declared.`;
    throw new UserError("damaged_file", message);
  }

  async function* rows(): AsyncGenerator<SourceRow[]> {
    for await (const { line, text } of lines) {
      const words = wordsOf(text);
      if (isInData && words.length > 0) yield [toRow(line, words)];
      else if (/^@attribute$/i.test(words[0] ?? "")) declare(words.slice(1));
      else isInData ||= /^@data$/i.test(words[0] ?? "");
    }
  }
  return storeRows({ rows: rows(), names, declared }, job);
}
