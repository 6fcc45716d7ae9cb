// Scripts that are written without spaces give one word for each character.
const UNSPACED = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}`;
const WORD = new RegExp(String.raw`[${UNSPACED}]|[[\p{L}\p{M}\p{N}]--[${UNSPACED}]]+`, "gv");

/**
 * The words of a text, as a build's feature files and an exported pipeline find them. Languages differ on
 * when a capital sigma ends a word, so both of its small forms count as one.
 */
export function wordsOf(text: string): string[] {
  return text.toLowerCase().replaceAll("ς", "σ").match(WORD) ?? [];
}
