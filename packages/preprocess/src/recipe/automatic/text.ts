import { MORE_UNSPACED_SCRIPTS, unspacedClass, wordsOf } from "@modelbuilder/scoring";
import { quote } from "../../diagnostics/wording.ts";
import type { Field } from "../fields.ts";
import { fewestRows } from "./categories.ts";
import { clamp, type Piece, type Pieces } from "./pieces.ts";

const MOST_WORDS = 1000;
const MOST_WORDS_IN_TREES = 100;
const ROWS_FOR_A_WORD = 5;
const FEWEST_PHRASES = 20;
const UNIQUE_SHARE = 0.95;
const JUDGED_VALUES = 500;
/** The start of a word, or a character of a script that is written without spaces. */
const WORD_START = new RegExp(String.raw`(?<!\S)\S|[${unspacedClass(MORE_UNSPACED_SCRIPTS)}]`, "gu");
const SCRIPTS = MORE_UNSPACED_SCRIPTS.map((script) => ({
  script,
  pattern: new RegExp(String.raw`\p{sc=${script}}`, "u"),
}));

/** What a text may be that an import could not read as such. */
const LOOKS = [
  { what: "dates or times", pattern: /^(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?:\d\d)(?:$|[\s:T])/ },
  { what: "amounts", pattern: /^[\p{Sc}<>~(+-]* ?\d+(?:[.,]\d+)* ?(?:[%)\p{Sc}]|[\p{L}°/]{1,6})?$/u },
];

export interface TextKind {
  /** Hardly any value comes twice, so none is a category. */
  isUnique: boolean;
  /** Many different values of several words. */
  isProse: boolean;
}

export function judgeText(sample: (string | null)[]): TextKind {
  const present = sample.filter((value) => value !== null);
  const distinct = [...new Set(present)];
  const isUnique = distinct.length > 1 && distinct.length >= UNIQUE_SHARE * present.length;
  const judged = distinct.slice(0, JUDGED_VALUES);
  const words = judged.reduce((sum, value) => sum + (value.match(WORD_START)?.length ?? 0), 0);
  return { isUnique, isProse: (isUnique || distinct.length > FEWEST_PHRASES) && words >= 2 * judged.length };
}

/** Why a text column that varies makes no feature. */
export function whyUnused(sample: (string | null)[], { isUnique, isProse }: TextKind): string {
  const present = sample.filter((value) => value !== null);
  const look = LOOKS.find(
    ({ pattern }) => present.filter((value) => pattern.test(value)).length > present.length / 2,
  );
  // Digits alone are kept as text where they are a code.
  if (look && !present.every((value) => /^\d+$/.test(value))) {
    return `${look.what} held as text, such as ${quote(present.find((value) => look.pattern.test(value)))}`;
  }
  if (isProse) return "free text in which no word comes often enough to learn from";
  return isUnique
    ? "different in nearly every row, like an identifier"
    : "made of values that are each too rare to learn from";
}

/** Pearson's statistic for a word's rows in each class against the classes' sizes. */
function chiSquared(
  withWord: Map<number, number>,
  rows: number,
  sizes: Map<number, number>,
  total: number,
): number {
  let sum = 0;
  for (const [label, size] of sizes) {
    const expected = (rows * size) / total;
    sum += ((withWord.get(label) ?? 0) - expected) ** 2 / expected;
  }
  return sum / (1 - rows / total);
}

function tally(counts: Map<number, number>, label: number): Map<number, number> {
  return counts.set(label, (counts.get(label) ?? 0) + 1);
}

/** A word says as much about a number as it does about the quarter of the rows that the number falls in. */
export function quarters(numbers: number[]): number[] {
  const sorted = Float64Array.from(numbers).sort();
  const edges = [1, 2, 3].map((quarter) => sorted[(quarter * (sorted.length - 1)) >> 2] ?? 0);
  return numbers.map((number) => edges.filter((edge) => edge < number).length);
}

/** Whether a text has each word. Trees get the words that say most about the class, the others the commonest. */
export function encodeWords(field: Field, sample: (string | null)[], labels: number[]): Pieces {
  const found = new Map<string, { word: string; rows: number; byClass: Map<number, number> }>();
  sample.forEach((text, row) => {
    for (const word of new Set(wordsOf(text ?? ""))) {
      const entry = found.get(word) ?? { word, rows: 0, byClass: new Map() };
      entry.rows++;
      found.set(word, entry);
      tally(entry.byClass, labels[row] ?? 0);
    }
  });
  const sizes = labels.reduce(tally, new Map());
  const fewest = Math.max(2, fewestRows(sample.length));
  const common = [...found.values()]
    .filter(({ rows }) => rows >= fewest && rows < sample.length)
    .sort((a, b) => b.rows - a.rows);
  const telling = common
    .map(({ word, rows, byClass }) => ({ word, score: chiSquared(byClass, rows, sizes, sample.length) }))
    .sort((a, b) => b.score - a.score)
    .slice(0, clamp(sample.length / (4 * ROWS_FOR_A_WORD), 10, MOST_WORDS_IN_TREES));
  const most = clamp(sample.length / ROWS_FOR_A_WORD, 20, MOST_WORDS);
  const present = SCRIPTS.filter(({ pattern }) => sample.some((text) => pattern.test(text ?? "")));
  const scripts = present.length > 0 ? present.map(({ script }) => script) : undefined;
  const piece = (words: { word: string }[]): Piece[] => {
    const keys = [...new Set(words.map(({ word }) => word))];
    const slots = keys.map((key) => ({ name: `${field.name} has "${key}"`, column: field.origin }));
    return keys.length > 0 ? [{ indicators: { kind: "words", column: field.id, keys, scripts }, slots }] : [];
  };
  const wide = piece([...common.slice(0, most), ...telling]);
  return { trees: piece(telling), linear: wide, binned: wide, plain: piece(common.slice(0, most)) };
}

/** All that is left of a column whose values say nothing. */
export function encodePresence({ id, name, origin }: Field): Pieces {
  const slot = { name: `${name} is missing`, column: origin };
  const flag: Piece[] = [{ indicators: { kind: "categories", column: id, keys: [""] }, slots: [slot] }];
  const number: Piece = { number: { kind: "lookup", column: id, keys: [""], values: [1], other: 0 }, slot };
  return { trees: flag, linear: flag, binned: flag, plain: [number] };
}
