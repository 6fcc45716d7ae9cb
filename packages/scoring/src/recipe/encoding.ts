import { UserError } from "@modelbuilder/contracts";
import type { Encoding, Indicators, NumberFeature, Reading } from "./schema.ts";
import { binOf, numberIn, textIn, type Values, vectorIn } from "./values.ts";
import { wordsOf } from "./words.ts";

const TIME_PARTS = {
  time: (moment: Date): number => Math.floor(moment.getTime() / 1000),
  month: (moment: Date): number => moment.getUTCMonth() + 1,
  weekday: (moment: Date): number => (moment.getUTCDay() + 6) % 7,
  hour: (moment: Date): number => moment.getUTCHours(),
};

function read(values: Values, { column, part }: Reading): number | null {
  if (typeof part === "number") {
    const vector = values.get(column);
    return Array.isArray(vector) ? (vector[part] ?? null) : null;
  }
  const value = numberIn(values, column);
  return value === null || part === undefined ? value : TIME_PARTS[part](new Date(value));
}

function compileNumber(feature: NumberFeature, names: Map<string, string>): (values: Values) => number {
  switch (feature.kind) {
    case "value":
      return (values) => {
        const value = read(values, feature.of) ?? feature.fill;
        if (value !== null) return (value - feature.center) / feature.scale;
        throw new UserError(
          "invalid_value",
          `The column "${names.get(feature.of.column)}" is missing. ` +
            "A script's model needs a number for every feature that the script assembled.",
        );
      };
    case "raw":
      return (values) => read(values, feature.of) ?? Number.NaN;
    case "missing":
      return (values) => (read(values, feature.of) === null ? 1 : 0);
    case "lookup": {
      const table = new Map(feature.keys.map((key, index) => [key, feature.values[index]]));
      return (values) => table.get(textIn(values, feature.column)) ?? feature.other;
    }
  }
}

interface Run {
  width: number;
  /** The positions that are one. */
  ones(values: Values): number[];
}

function compileIndicators(indicators: Indicators): Run {
  if (indicators.kind === "bins") {
    const { of, edges, missing } = indicators;
    const whenMissing = missing ? [edges.length + 1] : [];
    return {
      width: edges.length + 1 + whenMissing.length,
      ones: (values) => {
        const value = read(values, of);
        return value === null ? whenMissing : [binOf(edges, value)];
      },
    };
  }
  const positions = new Map(indicators.keys.map((key, position) => [key, position]));
  const keysOf = indicators.kind === "words" ? wordsOf : (text: string): string[] => [text];
  return {
    width: indicators.keys.length,
    ones: (values) => keysOf(textIn(values, indicators.column)).flatMap((key) => positions.get(key) ?? []),
  };
}

/** `names` are the users' names by column id, for messages. */
export function compileEncoding(
  encoding: Encoding,
  names: Map<string, string>,
): (values: Values) => Float64Array {
  if ("vector" in encoding) return (values) => Float64Array.from(vectorIn(values, encoding.vector));
  const numbers = encoding.numbers.map((feature) => compileNumber(feature, names));
  const runs = encoding.indicators.map(compileIndicators);
  const width = runs.reduce((sum, run) => sum + run.width, numbers.length);
  return (values) => {
    const vector = new Float64Array(width);
    let offset = 0;
    for (const compute of numbers) vector[offset++] = compute(values);
    for (const run of runs) {
      for (const position of run.ones(values)) vector[offset + position] = 1;
      offset += run.width;
    }
    return vector;
  };
}
