import type { ColumnType } from "@modelbuilder/contracts";
import type { Encoding, FittedStep, Indicators, NumberFeature, Reading } from "./schema.ts";
import type { Script } from "./words.ts";

/**
 * All that a recipe can compute. A stored recipe's steps and its encoding are both lowered to these, and each
 * runtime implements each once: `evaluate.ts` for online prediction, and in the preprocess package `feature-sql.ts`
 * for DuckDB and `spark/` for Spark. A missing value stays missing unless a primitive says otherwise.
 */
export type Primitive =
  | { op: "column"; column: string }
  | ({ op: "number" } & Reading)
  /** A missing text is the empty one. */
  | { op: "text"; column: string }
  | { op: "words"; of: Primitive; scripts: Script[] }
  | { op: "is_missing"; of: Primitive }
  /** A row that lacks the input `column` is refused. */
  | { op: "required"; of: Primitive; column: string }
  | { op: "impute"; of: Primitive; type: ColumnType; value: string }
  /** Only of a number that is never missing. */
  | { op: "clip"; of: Primitive; low: number; high: number }
  /** With lists, of each element of a vector. */
  | { op: "scale"; of: Primitive; center: number | number[]; scale: number | number[] }
  /** A bin takes its lower edge. With `missing`, missing values get the bin after the last. */
  | { op: "bin"; of: Primitive; edges: number[]; missing: boolean }
  /** `keys` are values of `type`, as text. Any other value, and a missing one, gives `other`. */
  | { op: "lookup"; of: Primitive; type: ColumnType; keys: string[]; values: number[]; other: number }
  | { op: "unindex"; of: Primitive; labels: string[] }
  | { op: "index_vector"; of: Primitive; categories: (number[] | null)[] }
  /** A slot for each of `keys`, set by a text or a list of words; without keys, for each index below `size`. */
  | { op: "one_hot"; of: Primitive; size: number; keys?: string[] }
  | { op: "normalize"; of: Primitive; p: number }
  | { op: "pack"; of: Primitive; size: number }
  | { op: "unpack"; of: Primitive; size: number }
  /** A `column` among the parts holds a vector. */
  | { op: "assemble"; parts: Primitive[] };

export type PrimitiveOf<Op extends Primitive["op"]> = Extract<Primitive, { op: Op }>;

const column = (id: string): Primitive => ({ op: "column", column: id });
const text = (id: string): Primitive => ({ op: "text", column: id });
const number = (reading: Reading): Primitive => ({ op: "number", ...reading });
const filled = (of: Primitive, fill: number): Primitive => ({
  op: "impute",
  of,
  type: "number",
  value: String(fill),
});

/** What a step's output column holds. A sql step has no primitive, as only Spark can run it. */
export function lowerStep(step: Exclude<FittedStep, { op: "sql" }>): Primitive {
  if (step.op === "assemble") {
    const parts = step.inputs.map(({ id, fill }) =>
      fill === undefined ? column(id) : filled(number({ column: id }), fill),
    );
    return { op: "assemble", parts };
  }
  const [of, asNumber] = [column(step.input), number({ column: step.input })];
  switch (step.op) {
    case "index": {
      const { type, labels: keys } = step;
      // A mean fills the gaps of an integer column and makes it one of numbers.
      const key = type === "number" ? asNumber : of;
      return { op: "lookup", of: key, type, keys, values: [...keys.keys()], other: keys.length };
    }
    case "unindex":
      return { op: "unindex", of: asNumber, labels: step.labels };
    case "one_hot":
      return { op: "one_hot", of: asNumber, size: step.size };
    case "impute":
      return { op: "impute", of, type: step.type, value: step.value };
    case "scale":
      return { op: "scale", of: asNumber, center: step.center, scale: step.scale };
    case "scale_vector":
      return { op: "scale", of, center: step.center, scale: step.scale };
    case "bucketize":
      return { op: "bin", of: asNumber, edges: step.edges, missing: false };
    case "index_vector":
      return { op: "index_vector", of, categories: step.categories };
    case "normalize":
      return { op: "normalize", of, p: step.p };
    case "pack":
    case "unpack":
      return { op: step.op, of, size: step.size };
  }
}

export function lowerNumber(feature: NumberFeature): Primitive {
  switch (feature.kind) {
    case "value": {
      const { fill, clip, center, scale } = feature;
      const read = number(feature.of);
      const present: Primitive =
        fill === null ? { op: "required", of: read, column: feature.of.column } : filled(read, fill);
      const of: Primitive = clip ? { op: "clip", of: present, low: clip[0], high: clip[1] } : present;
      return center === 0 && scale === 1 ? of : { op: "scale", of, center, scale };
    }
    case "raw":
      return number(feature.of);
    case "missing":
      return { op: "is_missing", of: number(feature.of) };
    case "lookup": {
      const { keys, values, other } = feature;
      return { op: "lookup", of: text(feature.column), type: "text", keys, values, other };
    }
  }
}

export function lowerIndicators(run: Indicators): PrimitiveOf<"one_hot"> {
  if (run.kind === "bins") {
    const { edges, missing } = run;
    const size = edges.length + 1 + Number(missing);
    return { op: "one_hot", of: { op: "bin", of: number(run.of), edges, missing }, size };
  }
  const of: Primitive =
    run.kind === "words"
      ? { op: "words", of: text(run.column), scripts: run.scripts ?? [] }
      : text(run.column);
  return { op: "one_hot", of, size: run.keys.length, keys: run.keys };
}

/** The feature vector, in which a missing number is NaN. */
export function lowerEncoding(encoding: Encoding): Primitive {
  if ("vector" in encoding) return column(encoding.vector);
  const parts = [...encoding.numbers.map(lowerNumber), ...encoding.indicators.map(lowerIndicators)];
  return { op: "assemble", parts };
}
