import type { Warning } from "@modelbuilder/contracts";
import { isMissing, type SampleColumn, type SampleValue, sampleRows, thin } from "./sample.ts";
import { listOf, percent, quote, showNumber } from "./wording.ts";

/** Distances are the largest gap between the two tables in the share of rows that some values take. */
const FAR_APART = 0.4;
/** What must be left of a distance once all that sampling could explain is taken off. */
const BEYOND_NOISE = 0.2;
const FALSE_ALARMS = 0.001;

interface Gap {
  distance: number;
  /** The logarithm of the number of ways in which chance could have opened it. */
  freedom: number;
  text: string;
}

function shares(what: string, training: number, testing: number): string {
  return `${what} in ${percent(training)} of training rows and ${percent(testing)} of test rows`;
}

function missingGap(training: SampleValue[], testing: SampleValue[]): Gap {
  const share = (values: SampleValue[]): number => values.filter(isMissing).length / values.length;
  const [before, after] = [share(training), share(testing)];
  return { distance: Math.abs(before - after), freedom: Math.LN2, text: shares("missing", before, after) };
}

/** The Kolmogorov-Smirnov distance. */
function numberGap(training: SampleValue[], testing: SampleValue[], time: SampleColumn["time"]): Gap {
  const [a, b] = [
    new Float64Array(training.map(Number)).sort(),
    new Float64Array(testing.map(Number)).sort(),
  ];
  let [i, j, distance] = [0, 0, 0];
  while (i < a.length && j < b.length) {
    const value = Math.min(a[i] as number, b[j] as number);
    while (a[i] === value) i++;
    while (b[j] === value) j++;
    distance = Math.max(distance, Math.abs(i / a.length - j / b.length));
  }
  const bulk = (sorted: Float64Array): string => {
    const at = (share: number): string =>
      showNumber(sorted[Math.floor(share * sorted.length)] as number, time);
    return at(0.1) === at(0.9) ? at(0.1) : `${at(0.1)} to ${at(0.9)}`;
  };
  return { distance, freedom: Math.LN2, text: `mostly ${bulk(a)} in training and ${bulk(b)} in test` };
}

/** The total variation distance. Rare values count as one, or every column of names would be far apart. */
function categoryGap(training: SampleValue[], testing: SampleValue[]): Gap {
  const tally = (values: SampleValue[]): Map<SampleValue, number> => {
    const counts = new Map<SampleValue, number>();
    for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
    return counts;
  };
  const tested = tally(testing);
  const common = [...tally(training)]
    .filter(([, count]) => count >= Math.max(5, training.length / 50))
    .map(([value, count]) => ({
      what: quote(value),
      before: count / training.length,
      after: (tested.get(value) ?? 0) / testing.length,
    }));
  const rest = (side: "before" | "after"): number =>
    Math.max(0, 1 - common.reduce((sum, group) => sum + group[side], 0));
  const groups = [...common, { what: "a rare or new value", before: rest("before"), after: rest("after") }];
  const width = ({ before, after }: { before: number; after: number }): number => Math.abs(before - after);
  const widest = groups.reduce((a, b) => (width(b) > width(a) + 1e-9 ? b : a));
  const rounded = (share: number): number => Number(share.toFixed(6));
  return {
    distance: groups.reduce((sum, group) => sum + width(group), 0) / 2,
    freedom: groups.length * Math.LN2,
    text: shares(widest.what, rounded(widest.before), rounded(widest.after)),
  };
}

/** How the column differs between the tables, if it is far apart. */
function compare(training: SampleColumn, testing: SampleColumn, columns: number): string | null {
  const judge = (a: SampleValue[], b: SampleValue[], measure: typeof numberGap): string | null => {
    if (a.length === 0 || b.length === 0) return null;
    const { distance, freedom, text } = measure(a, b, training.time);
    // Hoeffding's bound, over all the columns that get a chance to raise the alarm.
    const noise = Math.sqrt(
      ((freedom + Math.log(columns / FALSE_ALARMS)) / 2) * (1 / a.length + 1 / b.length),
    );
    return distance >= Math.max(FAR_APART, noise + BEYOND_NOISE) ? text : null;
  };
  const [a, b] = [thin(training.values, sampleRows(columns)), thin(testing.values, sampleRows(columns))];
  if (training.kind === "category") {
    return judge(a, b, missingGap) ?? judge(a.filter(isPresent), b.filter(isPresent), categoryGap);
  }
  return judge(a, b, missingGap) ?? judge(a.filter(isNumber), b.filter(isNumber), numberGap);
}

const isPresent = (value: SampleValue): boolean => !isMissing(value);
const isNumber = (value: SampleValue): boolean => value !== null && !Number.isNaN(Number(value));

/** Looks for columns, matched by name, whose values in the test table are far from those in training. */
export function findSkew(training: SampleColumn[], testing: SampleColumn[]): Warning[] {
  const tested = new Map(testing.map((column) => [column.name, column]));
  const skewed = training.flatMap((column) => {
    const other = tested.get(column.name);
    const text = other && compare(column, other, training.length);
    return text ? [{ name: column.name, text: `${quote(column.name)} (${text})` }] : [];
  });
  if (skewed.length === 0) return [];
  return [
    {
      code: "train_test_skew",
      message:
        `The test table is far from the training table in ${listOf(skewed.map(({ text }) => text))}. ` +
        "The predictions may be much worse than the scores suggest. Check that both tables use the same units " +
        "and spellings, train on rows more like those you predict, or leave such a column out of the features.",
      columns: skewed.map(({ name }) => name),
    },
  ];
}

export interface CodedColumn {
  name: string;
  /** The categories, each at the place of its code. */
  training: string[];
  testing: string[];
}

/** Looks for codes that mean one thing in training and another in the test table. */
export function findRecoding(columns: CodedColumn[]): Warning[] {
  const recoded = columns.flatMap(({ name, training, testing }) => {
    const codes = new Map(training.map((category, code) => [category, code]));
    const moved = testing.findIndex((category, code) => (codes.get(category) ?? code) !== code);
    const taken = testing.findIndex((category, code) => training[code] !== category);
    if (moved === -1 && taken === -1) return [];
    const meaning = taken < training.length ? quote(training[taken]) : "nothing";
    const text =
      moved === -1
        ? `${taken} means ${meaning} in training and ${quote(testing[taken])} in test`
        : `${quote(testing[moved])} is ${codes.get(testing[moved] as string)} in training and ${moved} in test`;
    return [{ name, text: `${quote(name)} (${text})` }];
  });
  if (recoded.length === 0) return [];
  return [
    {
      code: "train_test_skew",
      message:
        `Categories have different codes in the two tables in ${listOf(recoded.map(({ text }) => text))}, ` +
        "so the classifiers misread them. Fit each StringIndexer once, on the training " +
        "table, and transform both tables with that one fitted indexer.",
      columns: recoded.map(({ name }) => name),
    },
  ];
}
