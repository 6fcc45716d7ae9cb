const folded = (name: string): string => name.normalize("NFC").toLowerCase().replace(/[\s_]/g, "");

/**
 * For each of a table's columns that is a wanted one but for case, spaces or underscores: the wanted name. A name
 * that both lists have is taken, and where two others look alike on either side, neither is matched.
 */
export function matchNames(wanted: string[], own: string[]): Map<string, string> {
  const unmatched = (names: string[], others: Set<string>): Map<string, string[]> => {
    const byKey = new Map<string, string[]>();
    for (const name of new Set(names)) {
      if (!others.has(name)) byKey.set(folded(name), [...(byKey.get(folded(name)) ?? []), name]);
    }
    return byKey;
  };
  const lacking = unmatched(wanted, new Set(own));
  return new Map(
    [...unmatched(own, new Set(wanted))].flatMap(([key, [name = "", ...alike]]): [string, string][] => {
      const [match, ...rivals] = lacking.get(key) ?? [];
      return key && match && alike.length + rivals.length === 0 ? [[name, match]] : [];
    }),
  );
}
