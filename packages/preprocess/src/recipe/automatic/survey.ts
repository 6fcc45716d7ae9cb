import type { TaskContext } from "@modelbuilder/engine";
import type { Reading } from "@modelbuilder/scoring";
import { inGroups } from "@modelbuilder/tables";
import { queryRows } from "../../queries.ts";
import { together } from "../../together.ts";
import type { Field } from "../fields.ts";
import { type Part, readingSql, sampleColumns } from "../parts.ts";
import { clamp } from "./pieces.ts";

// Counts and extremes come from every row. Sums come from a sample and are added up in Node, in a fixed
// order: DuckDB's would differ in their last digits with the number of threads.

const SAMPLE_CELLS = 1_000_000;
const FEWEST_SAMPLED = 200;
const MOST_SAMPLED = 10_000;
const SAMPLED_CHARACTERS = 2000;
const COLUMNS_IN_QUERY = 500;

export interface NumberSurvey {
  reading: Reading;
  name: string;
  present: number;
  min: number;
  max: number;
  /** A sample of the values, ascending. */
  sorted: Float64Array;
}

interface TextSurvey {
  present: number;
  isConstant: boolean;
  /** A sample, in step with the survey's `labels`. */
  values: (string | null)[];
}

export interface Survey {
  numbers: Map<Field, NumberSurvey[]>;
  texts: Map<Field, TextSurvey>;
  labels: number[];
}

function readingsOf({ id: column, name, type, size = 0 }: Field): { reading: Reading; name: string }[] {
  if (type === "vector") {
    return Array.from({ length: size }, (_, part) => ({
      reading: { column, part },
      name: `${name}[${part}]`,
    }));
  }
  if (type !== "date" && type !== "timestamp") return [{ reading: { column }, name }];
  return (["time", "month", "weekday", "hour"] as const).map((part) => ({
    reading: { column, part },
    name: part === "time" ? name : `${name} (${part})`,
  }));
}

async function aggregate<T>(from: string, expressions: string[], ctx: TaskContext): Promise<T[]> {
  const results: T[] = [];
  for (const group of inGroups(expressions, COLUMNS_IN_QUERY)) {
    results.push(...(await queryRows<T[]>(`SELECT ${group.join(", ")} FROM ${from}`, ctx)).flat());
  }
  return results;
}

function isUniform(sample: (string | null)[]): boolean {
  const first = sample.find((value) => value !== null);
  return sample.every((value) => value === null || value === first);
}

export async function survey(part: Part, fields: Field[], ctx: TaskContext): Promise<Survey> {
  const from = part.from;
  const texts = fields.filter(({ type }) => type === "text");
  const others = fields.filter(({ type }) => type !== "text");
  const readings = others.flatMap((field) => readingsOf(field).map((reading) => ({ field, ...reading })));
  const values = readings.map(({ reading }) => readingSql(reading));
  const share =
    clamp(SAMPLE_CELLS / (values.length + texts.length), FEWEST_SAMPLED, MOST_SAMPLED) / part.rows;
  const [totals, [labels = [], ...samples]] = await together([
    aggregate<[number, number, number]>(
      from,
      [
        ...values.map((x) => `[count(${x}), min(${x}), max(${x})]`),
        ...texts.map(({ id }) => `[count(${id})::DOUBLE]`),
      ],
      ctx,
    ),
    sampleColumns<unknown>(
      from,
      ["label", ...values, ...texts.map(({ id }) => `left(${id}, ${SAMPLED_CHARACTERS})`)],
      share,
      ctx,
    ),
  ]);
  const numberSamples = samples as (number | null)[][];
  const textSamples = samples.slice(values.length) as (string | null)[][];
  // Comparing texts is slow, so it is done only for a column whose sample leaves the question open.
  const alike = texts.filter((_, at) => isUniform(textSamples[at] ?? []));
  const varies = await aggregate<boolean | null>(
    from,
    alike.map(({ id }) => `min(${id}) < max(${id})`),
    ctx,
  );
  const constants = new Set(alike.filter((_, at) => !varies[at]));

  const numbers = new Map<Field, NumberSurvey[]>(others.map((field) => [field, []]));
  readings.forEach(({ field, reading, name }, at) => {
    const [present, min, max] = totals[at] ?? [0, 0, 0];
    const sampled = (numberSamples[at] ?? []).filter((value) => value !== null);
    // The sample may have missed every row in which the column differs.
    if (present > 0 && sampled.every((value) => value === sampled[0])) sampled.push(min, max);
    numbers.get(field)?.push({ reading, name, present, min, max, sorted: Float64Array.from(sampled).sort() });
  });
  const describe = (field: Field, at: number): [Field, TextSurvey] => {
    const [present = 0] = totals[values.length + at] ?? [];
    return [field, { present, isConstant: constants.has(field), values: textSamples[at] ?? [] }];
  };
  return { numbers, texts: new Map(texts.map(describe)), labels: labels as number[] };
}
