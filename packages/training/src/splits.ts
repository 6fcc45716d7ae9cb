import { readFile } from "node:fs/promises";
import {
  type FeaturePart,
  type FeatureSplit,
  type FetchFile,
  type LayoutFiles,
  type Slot,
  UserError,
} from "@modelbuilder/contracts";
import { countClasses } from "./feature-stats.ts";
import { sum } from "./metrics/confusion.ts";

/** A split on this machine. */
export interface LocalSplit {
  slotsPath: string;
  slots: Slot[];
  training: FeaturePart;
  evaluation: FeaturePart | null;
  /** Rows of each class in the training part. */
  counts: number[];
}

export interface LocalLayout {
  final: LocalSplit;
  folds: LocalSplit[];
  testing: FeaturePart | null;
}

interface Source {
  fetch: FetchFile;
  classCount: number;
}

export async function fetchLayout(
  layout: LayoutFiles,
  source: Source,
  signal: AbortSignal,
): Promise<LocalLayout> {
  const [final, folds, testing] = await Promise.all([
    fetchSplit(layout.final, source, signal),
    Promise.all(layout.folds.map((fold) => fetchSplit(fold, source, signal))),
    layout.testing && fetchPart(layout.testing, source.fetch),
  ]);
  return { final, folds, testing };
}

async function fetchPart(part: FeaturePart, fetch: FetchFile): Promise<FeaturePart> {
  return { ...part, files: await Promise.all(part.files.map((name) => fetch(name))) };
}

async function fetchSplit(
  split: FeatureSplit,
  { fetch, classCount }: Source,
  signal: AbortSignal,
): Promise<LocalSplit> {
  const [slotsPath, training, evaluation] = await Promise.all([
    fetch(split.slots),
    fetchPart(split.training, fetch),
    split.evaluation && fetchPart(split.evaluation, fetch),
  ]);
  const counts = await countClasses(training, classCount, signal);
  if (presentClasses(counts).length < 2) {
    throw new UserError(
      "one_class",
      "The rows that are left for training hold only one class. Add rows of another, or set fewer aside.",
    );
  }
  const slots = JSON.parse(await readFile(slotsPath, "utf8")) as Slot[];
  return { slotsPath, slots, training, evaluation, counts };
}

export function presentClasses(counts: number[]): number[] {
  return counts.flatMap((count, index) => (count > 0 ? [index] : []));
}

/** A weight for the rows of each present class, so that the classes weigh alike and a row weighs 1 on average. */
export function balancingWeights(counts: number[]): number[] {
  const present = counts.filter((count) => count > 0);
  return present.map((count) => sum(present) / (present.length * count));
}
