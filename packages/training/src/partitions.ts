import type { Scores } from "./scores.ts";

/** Numbers the rows' parts from 0. It serves any rows of the file that it was made for. */
export type Partition = (rows: Scores, row: number) => number;

const MOST_SORTED = 10_000;

/** Rows of one lot stay together. Lots are mixed first, since the split has used their remainders already. */
export function byLots(count: number): Partition {
  return ({ lot }, row) => {
    let mixed = Math.imul(((lot[row] as number) >>> 0) + 1, 0x9e3779b1);
    mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) % count;
  };
}

/** At most `count` stretches of time with about as many rows each, the earliest first. */
export function byTimes({ time }: Scores, count: number): Partition {
  const edges = quantileEdges(time, count);
  return (rows, row) => countUpTo(edges, rows.time[row] as number);
}

/** The values at which a second, a third and each further one of `count` equal parts starts. Ties stay together. */
export function quantileEdges(values: Float64Array, count: number): Float64Array {
  const step = Math.ceil(values.length / MOST_SORTED);
  const sorted = new Float64Array(Math.ceil(values.length / step) || 0)
    .map((_, at) => values[at * step] as number)
    .sort();
  const edges = Array.from(
    { length: count },
    (_, part) => sorted[Math.floor((part * sorted.length) / count)],
  );
  return Float64Array.from(new Set(edges as number[])).slice(1);
}

/** How many of the ascending values are at most `limit`. */
export function countUpTo(ascending: Float64Array, limit: number): number {
  if (!(limit >= (ascending[0] as number))) return 0;
  let low = 1;
  let high = ascending.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((ascending[middle] as number) <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
