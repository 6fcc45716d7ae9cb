import type { Warning } from "@modelbuilder/contracts";
import { isWhole, type SampleColumn, type Subject, sortedNumbers } from "./sample.ts";
import { listOf, quote, showNumber } from "./wording.ts";

/** How many times the width of all other values must lie between them and a far one. */
const FAR = 10;
const FEW = { share: 0.03, rows: 3 };
const FEWEST_ROWS = 30;
/** Among fewer distinct values, as in a column of nearly all zeros, a wide gap is nothing odd. */
const FEWEST_VALUES = 10;
/** A large table's ends are read for this many columns. Further ones are judged by the sample. */
const MOST_READ = 100;

/** The few values at either end that a wide gap parts from the rest, and the range of the rest. */
export function farValues(sorted: Float64Array): { far: number[]; low: number; high: number } | null {
  if (sorted.length < FEWEST_ROWS) return null;
  const at = (place: number): number => sorted[place] as number;
  const few = Math.max(FEW.rows, Math.floor(FEW.share * sorted.length));
  let [first, last] = [few, sorted.length - 1 - few];
  for (let grew = true; grew; ) {
    const reach = FAR * (at(last) - at(first));
    const [isLowNear, isHighNear] = [at(first) - at(first - 1) <= reach, at(last + 1) - at(last) <= reach];
    if (isLowNear) first--;
    if (isHighNear) last++;
    grew = isLowNear || isHighNear;
  }
  const far = [...sorted.subarray(0, first), ...sorted.subarray(last + 1)];
  const isVaried = (): boolean => new Set(sorted.subarray(first, last + 1)).size >= FEWEST_VALUES;
  return far.length > 0 && isVaried() ? { far, low: at(first), high: at(last) } : null;
}

/** The sample with the table's true ends in place of its own. */
function withTails(sorted: Float64Array, tails: number[] | undefined): Float64Array {
  if (!tails?.length) return sorted;
  const [low, high] = [tails[tails.length / 2 - 1] as number, tails[tails.length / 2] as number];
  return sortedNumbers([...tails, ...sorted.filter((value) => value >= low && value <= high)]);
}

/** Looks for a few values far outside the rest, in the used columns and in a label that is a number. */
export async function findExtremeValues(subject: Subject): Promise<Warning[]> {
  const { sample, label } = subject;
  const own: SampleColumn = { name: label.name, kind: "number", values: sample.labels };
  const numbers = sample.used.filter(
    ({ kind, aspect, name }) => kind === "number" && !aspect && name !== label.name,
  );
  const columns = label.classes.length === 0 ? [own, ...numbers] : numbers;
  const read = isWhole(subject) ? [] : columns.slice(0, MOST_READ);
  const tails =
    read.length > 0 ? await subject.tails(read.map((column) => (column === own ? null : column.name))) : [];
  const found = columns.flatMap((column, at) => {
    const ends = farValues(withTails(sortedNumbers(column.values), tails[at]));
    if (!ends) return [];
    const show = (value: number): string => showNumber(value, column.time);
    const examples = [...new Set(ends.far.sort((a, b) => Math.abs(b) - Math.abs(a)).map(show))].slice(0, 3);
    const name = `${column === own ? "the label " : ""}${quote(column.name)}`;
    return [
      {
        column,
        text: `${name} (${listOf(examples)}, where the rest lie from ${show(ends.low)} to ${show(ends.high)})`,
      },
    ];
  });
  if (found.length === 0) return [];
  const effect =
    found[0]?.column === own ? "Such labels pull the predictions towards them and decide rmse and r2. " : "";
  const message =
    `A few values lie far outside the rest in ${listOf(found.map(({ text }) => text))}. ${effect}If they stand for ` +
    'a missing value, import the table with them in "null_values". If they are slips or in other units, correct them.';
  return [{ code: "extreme_values", message, columns: found.map(({ column }) => column.name) }];
}
