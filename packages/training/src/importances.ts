import { type Fitted, weightsOf } from "@modelbuilder/scoring";
import { type StoredVector, sampleVectors } from "./feature-stats.ts";
import type { LocalLayout } from "./splits.ts";

const SAMPLED_ROWS = { least: 200, most: 2000 };
const SAMPLED_VALUES = 500_000;

/** A library's own, for each position of the feature vector. */
export interface SlotImportances {
  method: "impurity" | "gain" | "score_spread";
  values: number[];
}

export interface Importances {
  method: SlotImportances["method"];
  /** By the user's columns, on any scale. */
  byColumn: Map<string, number>;
}

export async function importancesOf(
  own: SlotImportances | null,
  fitted: Fitted | null,
  { slots, final }: LocalLayout,
  signal: AbortSignal,
): Promise<Importances | null> {
  const columns = slots.map((slot) => slot.column);
  if (own) {
    const byColumn = new Map<string, number>();
    for (const [slot, column] of columns.entries()) {
      byColumn.set(column, (byColumn.get(column) ?? 0) + (own.values[slot] as number));
    }
    return { method: own.method, byColumn };
  }
  const weights = fitted && weightsOf(fitted);
  if (!weights) return null;
  const rows = Math.min(SAMPLED_ROWS.most, Math.max(SAMPLED_ROWS.least, SAMPLED_VALUES / slots.length));
  const sample = await sampleVectors(final.training, rows, signal);
  return { method: "score_spread", byColumn: scoreSpread(weights, columns, sample) };
}

/**
 * The standard deviation of what each column adds to the scores. A column's slots are added up first: weights
 * that all its categories share say nothing, however large they are.
 */
export function scoreSpread(
  weights: number[][],
  columns: string[],
  sample: StoredVector[],
): Map<string, number> {
  const names = [...new Set(columns)];
  const numbers = new Map(names.map((name, number) => [name, number]));
  const owners = columns.map((column) => numbers.get(column) as number);
  const variances = new Float64Array(names.length);
  const added = new Float64Array(names.length);
  for (const row of weights) {
    const means = new Float64Array(names.length);
    for (const [seen, { indices, values }] of sample.entries()) {
      added.fill(0);
      for (let at = 0; at < values.length; at++) {
        const slot = indices?.[at] ?? at;
        const owner = owners[slot] as number;
        added[owner] = (added[owner] as number) + (row[slot] as number) * (values[at] as number);
      }
      // Welford's update, as a timestamp's spread is tiny beside its mean.
      for (let owner = 0; owner < names.length; owner++) {
        const gap = (added[owner] as number) - (means[owner] as number);
        means[owner] = (means[owner] as number) + gap / (seen + 1);
        variances[owner] = (variances[owner] as number) + (gap * gap * seen) / (seen + 1) / sample.length;
      }
    }
  }
  const spreads = [...variances].map((variance) => (Number.isFinite(variance) ? Math.sqrt(variance) : 0));
  return new Map(names.map((name, number) => [name, spreads[number] as number]));
}
