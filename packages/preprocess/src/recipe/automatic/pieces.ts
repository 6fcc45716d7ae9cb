import type { Layout, Slot, Splitting } from "@modelbuilder/contracts";
import type { Encoding, Indicators, NumberFeature } from "@modelbuilder/scoring";
import type { Target } from "../../target/index.ts";
import type { Part } from "../parts.ts";

type AutomaticLayout = Exclude<Layout, "given">;

/** The rows that automatic preprocessing is fitted on. */
export interface TrainingPart {
  part: Part;
  /** Rows of each class. */
  counts: number[];
  /** Those of the tables that the part was taken from. */
  tableRows: number;
  target: Target;
  splitting: Splitting;
  /** What takes time is done only for these. */
  layouts: AutomaticLayout[];
}

/** A lookup's values for the training part: `values[key][fold]`, where `fold` is SQL on a row. */
export interface ByFold {
  fold: string;
  values: number[][];
}

/** A stretch of the feature vector. */
export type Piece =
  { number: NumberFeature; slot: Slot; byFold?: ByFold } | { indicators: Indicators; slots: Slot[] };

export type Pieces = Record<AutomaticLayout, Piece[]>;

export function joinPieces(all: Partial<Pieces>[]): Pieces {
  const of = (layout: AutomaticLayout): Piece[] => all.flatMap((pieces) => pieces[layout] ?? []);
  return { trees: of("trees"), linear: of("linear"), binned: of("binned"), plain: of("plain") };
}

export interface Encoded {
  encoding: Encoding;
  /** The same for the rows that it was fitted on, where their own labels must not reach their features. */
  forTraining: Encoding | null;
  slots: Slot[];
}

export function assemble(pieces: Piece[]): Encoded {
  const numbers = pieces.filter((piece) => "number" in piece);
  const runs = pieces.filter((piece) => "indicators" in piece).filter(({ slots }) => slots.length > 0);
  const indicators = runs.map((run) => run.indicators);
  const crossFitted = numbers.map(({ number, byFold }) => ({ ...number, byFold }));
  return {
    encoding: { numbers: numbers.map(({ number }) => number), indicators },
    forTraining: numbers.some(({ byFold }) => byFold) ? { numbers: crossFitted, indicators } : null,
    slots: [...numbers.map(({ slot }) => slot), ...runs.flatMap(({ slots }) => slots)],
  };
}

export function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value));
}
