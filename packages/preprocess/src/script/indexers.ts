import type { Indexing } from "./run.ts";

export interface Codings {
  /** The categories, each at the place of its code. */
  training: string[];
  testing: string[];
}

/** By column, the codes that the script's indexers last gave to the training table and to the test table. */
export function lastCodings(runs: Indexing[]): Map<string, Codings> {
  const columns = new Map<string, Map<string, string[]>>();
  for (const { output, origins, categories } of runs) {
    const byOrigin = columns.get(output) ?? new Map<string, string[]>();
    columns.set(output, byOrigin);
    for (const origin of origins) byOrigin.set(origin, categories);
  }
  const codings = new Map<string, Codings>();
  for (const [name, byOrigin] of columns) {
    // A table that was read back before it was indexed has no name. Scripts begin with the training table.
    const unnamed = [...byOrigin].filter(([origin]) => origin !== "training" && origin !== "testing");
    const training = byOrigin.get("training") ?? unnamed.shift()?.[1];
    const testing = byOrigin.get("testing") ?? unnamed.pop()?.[1];
    if (training && testing) codings.set(name, { training, testing });
  }
  return codings;
}
