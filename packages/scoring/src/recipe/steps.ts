import { UserError } from "@modelbuilder/contracts";
import type { FittedStep } from "./schema.ts";
import { binOf, numberIn, readValue, type Value, type Values, vectorIn } from "./values.ts";

function norm(vector: number[], p: number): number {
  if (p === 2) return Math.sqrt(vector.reduce((sum, value) => sum + value * value, 0));
  return vector.reduce((sum, value) => sum + Math.abs(value) ** p, 0) ** (1 / p);
}

function ofNumber(id: string, map: (value: number) => Value): (values: Values) => Value {
  return (values) => {
    const value = numberIn(values, id);
    return value === null ? null : map(value);
  };
}

function ofElements(id: string, map: (value: number, position: number) => number): (values: Values) => Value {
  return (values) => {
    const vector = values.get(id);
    return Array.isArray(vector) ? vector.map((value, at) => (value === null ? null : map(value, at))) : null;
  };
}

/** Gives the function that computes the step's output column. */
function compileOutput(step: Exclude<FittedStep, { op: "sql" }>): (values: Values) => Value {
  switch (step.op) {
    case "index": {
      const indexes = new Map(step.labels.map((label, index) => [readValue(label, step.type), index]));
      // A mean fills the gaps of an integer column and makes it one of numbers.
      const keyIn = (values: Values): Value | undefined =>
        step.type === "number" ? numberIn(values, step.input) : values.get(step.input);
      return (values) => indexes.get(keyIn(values)) ?? step.labels.length;
    }
    case "unindex":
      return ofNumber(step.input, (index) => step.labels[index] ?? null);
    case "one_hot":
      return (values) => {
        const index = numberIn(values, step.input);
        return Array.from({ length: step.size }, (_, position) => (position === index ? 1 : 0));
      };
    case "normalize":
      return (values) => {
        const vector = vectorIn(values, step.input);
        const length = norm(vector, step.p);
        return length === 0 ? vector : vector.map((value) => value / length);
      };
    case "impute": {
      const fill = readValue(step.value, step.type) ?? null;
      return (values) => values.get(step.input) ?? fill;
    }
    case "scale":
      return ofNumber(step.input, (value) => (value - step.center) / step.scale);
    case "scale_vector":
      return ofElements(step.input, (value, at) => (value - (step.center[at] ?? 0)) / (step.scale[at] ?? 1));
    case "index_vector":
      return ofElements(step.input, (value, at) => {
        const known = step.categories[at];
        if (!known) return value;
        return known.includes(value) ? known.indexOf(value) : known.length;
      });
    case "bucketize":
      return ofNumber(step.input, (value) => binOf(step.edges, value));
    case "pack":
      return (values) => {
        const vector = values.get(step.input);
        return Array.isArray(vector) ? vector.map((value) => value ?? 0) : new Array(step.size).fill(0);
      };
    case "unpack":
      return (values) => vectorIn(values, step.input);
    case "assemble":
      return (values) =>
        step.inputs.flatMap(({ id, fill }) =>
          fill === undefined ? vectorIn(values, id) : (numberIn(values, id) ?? fill),
        );
  }
}

export function compileStep(step: FittedStep): (values: Values) => void {
  if (step.op === "sql") {
    throw new UserError("not_scorable", "A sql step runs only on Spark. Use batch prediction.", {
      status: 409,
    });
  }
  const compute = compileOutput(step);
  return (values) => void values.set(step.output, compute(values));
}
