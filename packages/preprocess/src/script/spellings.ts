const SYNONYMS = new Map([
  ...["true", "t", "yes", "y"].map((word) => [word, "1"] as const),
  ...["false", "f", "no", "n"].map((word) => [word, "0"] as const),
]);

/** Leaves out what differs between two exports of one value. Signs stay: `<=50K` is not `>50K`, nor `A+` `A-`. */
function essence(category: string): string {
  const bare = category
    .normalize("NFKC")
    .toLowerCase()
    .replace(/^[\s"']+|[\s"'.]+$/g, "")
    .replace(/[\s_]+|(?<=\p{L})-(?=\p{L})/gu, " ")
    .replace(/^(-?\d+)\.0+$/, "$1");
  return SYNONYMS.get(bare) ?? bare;
}

/** Gives a function that turns a category of the test table into training's spelling of it, if there is just one. */
export function spellingOf(training: string[]): (category: string) => string {
  const known = new Set(training);
  const byEssence = new Map<string, string | null>();
  for (const category of known) {
    const key = essence(category);
    byEssence.set(key, byEssence.has(key) ? null : category);
  }
  return (category) => (known.has(category) ? category : (byEssence.get(essence(category)) ?? category));
}
