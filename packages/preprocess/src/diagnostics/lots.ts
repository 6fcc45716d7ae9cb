import { indices, type SampleValue } from "./sample.ts";

/** Rows dealt into sets: each row's set, numbered from 0, and each set's size. */
export interface Lots {
  of: Int32Array;
  sizes: number[];
}

/** Several checks ask for the lots of each column. */
const known = new WeakMap<ArrayLike<SampleValue>, Lots>();

/** Equal values share a lot. Lots are numbered as they first occur. */
export function lotsOf(values: ArrayLike<SampleValue>): Lots {
  const found = known.get(values);
  if (found) return found;
  const numbers = new Map<SampleValue, number>();
  const lots: Lots = { of: new Int32Array(values.length), sizes: [] };
  for (let row = 0; row < values.length; row++) {
    const value = values[row] ?? null;
    let lot = numbers.get(value);
    if (lot === undefined) {
      lot = lots.sizes.push(0) - 1;
      numbers.set(value, lot);
    }
    lots.of[row] = lot;
    (lots.sizes[lot] as number)++;
  }
  known.set(values, lots);
  return lots;
}

/** Rows that share a lot in all of these share one. It stops reading once every row stands alone. */
export function agreeing(all: Iterable<Int32Array>, count: number): Lots {
  let lots = lotsOf(new Int32Array(count));
  for (const own of all) {
    const before = lots.of;
    lots = lotsOf(own.map((lot, row) => lot * count + (before[row] as number)));
    if (lots.sizes.length === count) break;
  }
  return lots;
}

/** Rows that share a lot in any of these share one, by union-find. */
export function joined(all: Lots[], count: number): Lots {
  const parent = indices(count);
  const root = (start: number): number => {
    let row = start;
    while (parent[row] !== row) row = parent[row] = parent[parent[row] as number] as number;
    return row;
  };
  for (const { of } of all) {
    const firsts: number[] = [];
    of.forEach((lot, row) => {
      firsts[lot] ??= row;
      parent[root(row)] = root(firsts[lot]);
    });
  }
  return lotsOf(indices(count).map(root));
}

export function* codesOf(columns: SampleValue[][]): Generator<Int32Array> {
  for (const values of columns) yield lotsOf(values).of;
}

/** Gives a function that cuts the rows into stretches of about equal size, numbered by their value. */
export function stretcher(values: number[]): (count: number) => Lots {
  const order = indices(values.length).sort((a, b) => (values[a] as number) - (values[b] as number));
  return (count) => {
    const lots: Lots = { of: new Int32Array(values.length), sizes: [] };
    order.forEach((row, place) => {
      const isFull = (lots.sizes.at(-1) ?? values.length) >= values.length / count;
      if (isFull && values[row] !== values[order[place - 1] ?? -1]) lots.sizes.push(0);
      lots.of[row] = lots.sizes.length - 1;
      (lots.sizes[lots.sizes.length - 1] as number)++;
    });
    return lots;
  };
}
