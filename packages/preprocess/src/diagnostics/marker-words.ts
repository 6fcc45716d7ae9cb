import { wordsOf } from "@modelbuilder/scoring";
import type { SampleColumn } from "./sample.ts";
import { listOf, quote } from "./wording.ts";

/** A word marks a class if its share of that class's rows is this far above its share of the others. */
const LEAST_GAP = 0.9;

/** Turns a column of texts into a category: which of the `known` words that mark a class each text has. */
export function markerWords(
  { name, values }: SampleColumn,
  known: Set<string>,
  labels: number[],
): SampleColumn {
  const texts = values.map((text) => new Set(wordsOf(String(text ?? "")).filter((word) => known.has(word))));
  const all = countWords(texts);
  const markers = [...new Set(labels)].flatMap((label) => {
    const own = texts.filter((_, row) => labels[row] === label);
    let best = { words: [] as string[], gap: LEAST_GAP };
    for (const [word, rows] of countWords(own)) {
      const gap = rows / own.length - ((all.get(word) ?? 0) - rows) / (texts.length - own.length);
      if (gap > best.gap) best = { words: [word], gap };
    }
    return best.words;
  });
  return {
    name,
    aspect: `whether it has ${listOf(markers.map(quote))}`,
    kind: "category",
    values: texts.map((words) => markers.map((word) => Number(words.has(word))).join("")),
  };
}

function countWords(texts: Set<string>[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const words of texts) for (const word of words) counts.set(word, (counts.get(word) ?? 0) + 1);
  return counts;
}
