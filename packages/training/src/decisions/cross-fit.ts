import { setImmediate } from "node:timers/promises";
import type { Splitting } from "@modelbuilder/contracts";
import { byLots, byTimes, type Partition } from "../partitions.ts";
import { filterRows, foldCount, type Scores } from "../scores.ts";

const PARTS = 5;

/**
 * Parts the held-out rows, and makes a choice for each part without it: from earlier rows where time matters and
 * they will do, and else from all the others. `choose` gives null for rows that will not do.
 */
export async function crossFit<Choice>(
  held: Scores,
  splitting: Splitting,
  choose: (rows: Scores) => Choice | null,
): Promise<(rows: Scores, row: number) => Choice | null> {
  const partOf = partitionOf(held, splitting);
  const parts = held.label.map((_, row) => partOf(held, row));
  const chooseFor = (part: number): Choice | null => {
    // A stretch of time may share a group with another.
    const ownLots = new Set(splitting.grouped ? held.lot.filter((_, row) => parts[row] === part) : []);
    const from = (accepts: (other: number) => boolean): Choice | null =>
      choose(
        filterRows(held, (row) => accepts(parts[row] as number) && !ownLots.has(held.lot[row] as number)),
      );
    return (splitting.timed ? from((other) => other < part) : null) ?? from((other) => other !== part);
  };
  const choices = new Map<number, Choice | null>();
  for (const part of new Set(parts)) {
    // A choice can take a while, and the worker has locks to renew.
    await setImmediate();
    choices.set(part, chooseFor(part));
  }
  return (rows, row) => choices.get(partOf(rows, row)) ?? null;
}

function partitionOf(held: Scores, { timed }: Splitting): Partition {
  if (foldCount(held) > 1) return ({ fold }, row) => fold[row] as number;
  return timed ? byTimes(held, PARTS) : byLots(PARTS);
}
