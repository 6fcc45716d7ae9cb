import { wordsOf } from "@modelbuilder/scoring";
import { lotsOf } from "../lots.ts";
import { mean, quantile, type SampleColumn, sortedNumbers } from "../sample.ts";

/**
 * The label as outputs to predict. A row adds its `value` to its `output`: 1 to its class's, or its number to the
 * only one. So one criterion, the squared error, serves classes and numbers.
 */
export interface Target {
  outputs: number;
  output: Int32Array;
  value: Float64Array;
}

/** A column as the forest reads it: numbers, or the codes of this many `categories`. */
export interface Input {
  column: SampleColumn;
  values: Float64Array;
  categories: number;
}

/** A few far-out labels would decide every squared error, so this share at each end is pulled in. */
const TAIL = 0.005;
const MOST_WORDS = 30;
/** Lower than any measurement, and yet safe to add to one. */
export const MISSING = -1e300;

export function targetOf(labels: number[], classCount: number): Target {
  if (classCount > 0) {
    const value = new Float64Array(labels.length).fill(1);
    return { outputs: classCount, output: new Int32Array(labels), value };
  }
  const sorted = sortedNumbers(labels);
  const [low, high] = [quantile(sorted, TAIL), quantile(sorted, 1 - TAIL)];
  const scaled = new Float64Array(labels).map(
    (label) => (Math.min(high, Math.max(low, label)) - low) / (high - low || 1),
  );
  return { outputs: 1, output: new Int32Array(labels.length), value: scaled };
}

/** What each row adds to one output. */
export function outputValues({ output, value }: Target, wanted: number): Float64Array {
  return value.map((amount, row) => (output[row] === wanted ? amount : 0));
}

/** Whether each text has a word, for the words that say most about the label. */
function wordInputs(column: SampleColumn, known: Set<string>, target: Target): Input[] {
  const rowsOf = new Map<string, number[]>();
  column.values.forEach((text, row) => {
    for (const word of new Set(wordsOf(String(text ?? "")))) {
      if (known.has(word) && !rowsOf.get(word)?.push(row)) rowsOf.set(word, [row]);
    }
  });
  const labels = outputValues(target, target.output[0] ?? 0);
  const average = mean(labels);
  return [...rowsOf.values()]
    .map((rows) => ({
      rows,
      gain: rows.length * (mean(rows.map((row) => labels[row] as number)) - average) ** 2,
    }))
    .sort((a, b) => b.gain - a.gain)
    .slice(0, MOST_WORDS)
    .map(({ rows }) => {
      const values = new Float64Array(labels.length);
      for (const row of rows) values[row] = 1;
      return { column, values, categories: 0 };
    });
}

export function inputsOf(columns: SampleColumn[], target: Target): Input[] {
  const all = columns.flatMap((column): Input[] => {
    if (column.kind === "number") {
      const numbers = column.values.map((value) => (Number.isFinite(value) ? (value as number) : MISSING));
      return [{ column, values: new Float64Array(numbers), categories: 0 }];
    }
    const { of, sizes } = lotsOf(column.values);
    const codes = { column, values: new Float64Array(of), categories: sizes.length };
    return column.words ? [codes, ...wordInputs(column, column.words, target)] : [codes];
  });
  return all.filter(({ values }) => values.some((value) => value !== values[0]));
}
