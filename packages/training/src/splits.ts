import { readFile } from "node:fs/promises";
import type { FeaturePart, FeatureSplit, FetchFile, LayoutFiles, Slot } from "@modelbuilder/contracts";

/** A layout's files on this machine. */
export interface LocalLayout {
  final: FeatureSplit;
  folds: FeatureSplit[];
  testing: FeaturePart | null;
  /** Those of the final split. */
  slots: Slot[];
  /** Of any slot in any split. */
  mostCategories: number;
}

export async function fetchLayout(layout: LayoutFiles, fetch: FetchFile): Promise<LocalLayout> {
  const fetchPart = async (part: FeaturePart): Promise<FeaturePart> => ({
    ...part,
    files: await Promise.all(part.files.map((name) => fetch(name))),
  });
  const fetchSplit = async (split: FeatureSplit): Promise<FeatureSplit> => {
    const [slots, training, evaluation] = await Promise.all([
      fetch(split.slots),
      fetchPart(split.training),
      split.evaluation && fetchPart(split.evaluation),
    ]);
    return { slots, training, evaluation };
  };
  const [final, folds, testing] = await Promise.all([
    fetchSplit(layout.final),
    Promise.all(layout.folds.map(fetchSplit)),
    layout.testing && fetchPart(layout.testing),
  ]);
  const paths = new Set([final, ...folds].map(({ slots }) => slots));
  const all = await Promise.all(
    [...paths].map(async (path): Promise<Slot[]> => JSON.parse(await readFile(path, "utf8"))),
  );
  const mostCategories = all.flat().reduce((most, slot) => Math.max(most, slot.categories ?? 0), 0);
  return { final, folds, testing, slots: all[0] ?? [], mostCategories };
}
