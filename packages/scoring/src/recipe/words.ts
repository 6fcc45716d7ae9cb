/** Scripts that are written without spaces give one word for each character. Every recipe splits these. */
export const UNSPACED_SCRIPTS = ["Han", "Hiragana", "Katakana", "Thai"] as const;

/** A recipe splits those of these that it names. Format 1 names none. */
export const MORE_UNSPACED_SCRIPTS = [
  "Balinese",
  "Bopomofo",
  "Buginese",
  "Javanese",
  "Khmer",
  "Lao",
  "Myanmar",
  "New_Tai_Lue",
  "Tai_Le",
  "Tai_Tham",
  "Tai_Viet",
  "Tibetan",
  "Yi",
] as const;
export type Script = (typeof MORE_UNSPACED_SCRIPTS)[number];

/** The inside of a character class, as JavaScript and Java write it. */
export function unspacedClass(more: readonly Script[]): string {
  return [...UNSPACED_SCRIPTS, ...more].map((script) => String.raw`\p{sc=${script}}`).join("");
}

/**
 * Gives the words of a text, as a build's feature files and an exported pipeline find them. Languages differ on
 * when a capital sigma ends a word, so both of its small forms count as one.
 */
export function wordSplitter(more: readonly Script[]): (text: string) => string[] {
  const unspaced = unspacedClass(more);
  const word = new RegExp(String.raw`[${unspaced}]|[[\p{L}\p{M}\p{N}]--[${unspaced}]]+`, "gv");
  return (text) => text.toLowerCase().replaceAll("ς", "σ").match(word) ?? [];
}

/** With every script that is known to have no spaces. */
export const wordsOf = wordSplitter(MORE_UNSPACED_SCRIPTS);
