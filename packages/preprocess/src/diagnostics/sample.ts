export type SampleValue = number | string | null;

/** Some rows of one column that the classifiers use, as a number or as a category. */
export interface SampleColumn {
  name: string;
  /** What the values are of the column, where they are not the column itself: "its month". */
  aspect?: string;
  kind: "number" | "category";
  values: SampleValue[];
}

const MOST_CELLS = 300_000;

/** How many rows are worth looking at. The checks run on the worker's event loop, so wide tables get fewer. */
export function sampleRows(columns: number): number {
  return Math.min(5000, Math.max(100, Math.floor(MOST_CELLS / Math.max(1, columns))));
}

/** At most `most` of the items, spread over all of them. The steps vary, so as not to fall in with a cycle. */
export function thin<T>(items: T[], most: number): T[] {
  if (items.length <= most) return items;
  const golden = (Math.sqrt(5) - 1) / 2;
  const edge = (stretch: number): number => Math.floor((stretch * items.length) / most);
  return Array.from({ length: most }, (_, stretch) => {
    const width = edge(stretch + 1) - edge(stretch);
    return items[edge(stretch) + Math.floor(((stretch * golden) % 1) * width)] as T;
  });
}

export function isMissing(value: SampleValue | undefined): boolean {
  return value === null || value === undefined || Number.isNaN(value);
}
