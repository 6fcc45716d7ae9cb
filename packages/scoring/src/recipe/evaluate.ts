import { UserError } from "@modelbuilder/contracts";
import type { Primitive, PrimitiveOf } from "./primitives.ts";
import { binOf, readValue, toNumber, type Value, type Values } from "./values.ts";
import { wordSplitter } from "./words.ts";

type Compute<T = Value> = (values: Values) => T;
/** The users' names by column id, for messages. */
type Names = Map<string, string>;

const TIME_PARTS = {
  time: (moment: Date): number => Math.floor(moment.getTime() / 1000),
  month: (moment: Date): number => moment.getUTCMonth() + 1,
  weekday: (moment: Date): number => (moment.getUTCDay() + 6) % 7,
  hour: (moment: Date): number => moment.getUTCHours(),
};

function read(value: Value, part: PrimitiveOf<"number">["part"]): Value {
  if (typeof part === "number") return Array.isArray(value) ? (value[part] ?? null) : null;
  const number = toNumber(value);
  return number === null || part === undefined ? number : TIME_PARTS[part](new Date(number));
}

function norm(vector: number[], p: number): number {
  if (p === 2) return Math.sqrt(vector.reduce((sum, value) => sum + value * value, 0));
  return vector.reduce((sum, value) => sum + Math.abs(value) ** p, 0) ** (1 / p);
}

/** Maps a number, or each element of a vector. What is missing stays so. */
function eachNumber(map: (number: number, position: number) => number): (value: Value) => Value {
  return (value) => {
    if (!Array.isArray(value)) return value === null ? null : map(value as number, 0);
    return value.map((element, position) => (element === null ? null : map(element as number, position)));
  };
}

/** The primitives that make one value of another. */
function compileMap(
  primitive: Exclude<Extract<Primitive, { of: Primitive }>, { op: "one_hot" }>,
  names: Names,
): (value: Value) => Value {
  switch (primitive.op) {
    case "words": {
      const split = wordSplitter(primitive.scripts);
      return (text) => split(text as string);
    }
    case "clip":
      return eachNumber((number) => Math.min(primitive.high, Math.max(primitive.low, number)));
    case "is_missing":
      return (value) => (value === null ? 1 : 0);
    case "required":
      return (value) => {
        if (value !== null) return value;
        throw new UserError(
          "invalid_value",
          `The column "${names.get(primitive.column)}" is missing. ` +
            "A script's model needs a number for every feature that the script assembled.",
        );
      };
    case "impute": {
      const fill = readValue(primitive.value, primitive.type) ?? null;
      return (value) => value ?? fill;
    }
    case "scale": {
      const [center, scale] = [[primitive.center].flat(), [primitive.scale].flat()];
      return eachNumber((number, at) => (number - (center[at] ?? 0)) / (scale[at] ?? 1));
    }
    case "bin": {
      const whenMissing = primitive.missing ? primitive.edges.length + 1 : null;
      return (value) => (value === null ? whenMissing : binOf(primitive.edges, value as number));
    }
    case "lookup": {
      const { type, keys, values, other } = primitive;
      const table = new Map(
        keys.map((key, at) => [type === "text" ? key : readValue(key, type), values[at]]),
      );
      return (value) => table.get(value) ?? other;
    }
    case "unindex":
      return (index) => (index === null ? null : (primitive.labels[index as number] ?? null));
    case "index_vector":
      return eachNumber((number, at) => {
        const known = primitive.categories[at];
        if (!known) return number;
        return known.includes(number) ? known.indexOf(number) : known.length;
      });
    case "normalize":
      return (value) => {
        const vector = value as number[];
        const length = norm(vector, primitive.p);
        return length === 0 ? vector : vector.map((element) => element / length);
      };
    case "pack":
      return (vector) =>
        Array.isArray(vector) ? vector.map((element) => element ?? 0) : new Array(primitive.size).fill(0);
    case "unpack":
      return (vector) => vector;
  }
}

export function compileValue(primitive: Primitive, names: Names): Compute {
  switch (primitive.op) {
    case "column":
      return (values) => values.get(primitive.column) ?? null;
    case "number":
      return (values) => read(values.get(primitive.column) ?? null, primitive.part);
    case "text":
      return (values) => {
        const value = values.get(primitive.column);
        return typeof value === "string" ? value : "";
      };
    case "one_hot":
    case "assemble": {
      const compute = compileVector(primitive, names);
      return (values) => Array.from(compute(values));
    }
    default: {
      const [of, map] = [compileValue(primitive.of, names), compileMap(primitive, names)];
      return (values) => map(of(values));
    }
  }
}

/** Writes a part's slots from `offset` on, and gives their number. */
type Write = (values: Values, vector: Float64Array, offset: number) => number;

function compileSlots(part: Primitive, names: Names): Write {
  if (part.op === "one_hot") {
    const of = compileValue(part.of, names);
    const keys = part.keys ?? Array.from({ length: part.size }, (_, index) => index);
    const positions = new Map<unknown, number>(keys.map((key, position) => [key, position]));
    return (values, vector, offset) => {
      const value = of(values);
      for (const key of Array.isArray(value) ? value : [value]) {
        const position = positions.get(key);
        if (position !== undefined) vector[offset + position] = 1;
      }
      return part.size;
    };
  }
  const compute = compileValue(part, names);
  return (values, vector, offset) => {
    const value = compute(values);
    if (Array.isArray(value)) vector.set(value as number[], offset);
    else vector[offset] = (value as number | null) ?? Number.NaN;
    return Array.isArray(value) ? value.length : 1;
  };
}

export function compileVector(primitive: Primitive, names: Names): Compute<Float64Array> {
  const parts = primitive.op === "assemble" ? primitive.parts : [primitive];
  const writers = parts.map((part) => compileSlots(part, names));
  // A recipe does not say how long the vectors in its columns are.
  const vectors = parts.flatMap((part) => (part.op === "column" ? part.column : []));
  const known = parts.reduce((sum, part) => sum + (part.op === "one_hot" ? part.size : 1), -vectors.length);
  return (values) => {
    const width = vectors.reduce((sum, id) => sum + (values.get(id) as number[]).length, known);
    const vector = new Float64Array(width);
    let offset = 0;
    for (const write of writers) offset += write(values, vector, offset);
    return vector;
  };
}
