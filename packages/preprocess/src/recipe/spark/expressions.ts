// The primitives that Spark's SQL can compute.
import { type Primitive, type PrimitiveOf, unspacedClass } from "@modelbuilder/scoring";
import * as sql from "./sql.ts";

const DOUBLES = sql.TYPES.vector;
const VECTOR_AS_JSON = `STRUCT<v: STRUCT<indices: ARRAY<INT>, values: ${DOUBLES}>>`;
/** A CASE is quicker on a row than a loop, but Spark must compile each of its branches. */
export const MOST_CASES = 50;

const TIME_PARTS = {
  time: (t: string): string =>
    `unix_date(CAST(${t} AS DATE)) * 86400D + hour(${t}) * 3600 + minute(${t}) * 60 + second(${t})`,
  month: (t: string): string => `month(${t})`,
  weekday: (t: string): string => `weekday(${t})`,
  hour: (t: string): string => `hour(${t})`,
};

function read({ column, part }: PrimitiveOf<"number">): string {
  if (typeof part === "number") return `get(${column}, ${part})`;
  return sql.double(part ? TIME_PARTS[part](`CAST(${column} AS TIMESTAMP_NTZ)`) : column);
}

/** `edges` is a list, or SQL for one. A sql step of a transform job can leave NaN, which is missing too. */
export function binSql(value: string, edges: number[] | string, whenMissing: string): string {
  const start = `CASE WHEN nanvl(${value}, NULL) IS NULL THEN ${whenMissing}`;
  if (typeof edges !== "string" && edges.length <= MOST_CASES) {
    const below = edges.map((edge, bin) => `WHEN ${value} < ${sql.number(edge)} THEN ${bin}`);
    return sql.double(`${start} ${below.join(" ")} ELSE ${edges.length} END`);
  }
  const list = typeof edges === "string" ? edges : sql.constant(edges, DOUBLES);
  return sql.double(`${start} ELSE size(filter(${list}, edge -> edge <= ${value})) END`);
}

function scale(value: string, { center, scale }: PrimitiveOf<"scale">): string {
  const constant = (numbers: number | number[]): string =>
    typeof numbers === "number" ? sql.number(numbers) : `${sql.constant(numbers, DOUBLES)}[i]`;
  const scaled = (number: string): string => `(${number} - ${constant(center)}) / ${constant(scale)}`;
  return typeof center === "number" ? scaled(value) : `transform(${value}, (x, i) -> ${scaled("x")})`;
}

/** JSON is the one way that Spark's SQL has into a vector. The outer transform names the parsed struct. */
function unpack(vector: string, size: number): string {
  const parsed = `from_json(to_json(named_struct('v', ${vector})), '${VECTOR_AS_JSON}').v`;
  const element = "coalesce(get(v.values, CAST(array_position(v.indices, i) AS INT) - 1), 0D)";
  const dense = `IF(v.indices IS NULL, v.values, transform(sequence(0, ${size - 1}), i -> ${element}))`;
  return `transform(array(${parsed}), v -> ${dense})[0]`;
}

export function expression(primitive: Primitive): string {
  const value = "of" in primitive ? expression(primitive.of) : "";
  switch (primitive.op) {
    case "column":
      return primitive.column;
    case "number":
      return read(primitive);
    case "text":
      return `coalesce(${primitive.column}, '')`;
    case "words": {
      const unspaced = unspacedClass(primitive.scripts);
      const word = String.raw`[${unspaced}]|[\p{L}\p{M}\p{N}&&[^${unspaced}]]+`;
      return `regexp_extract_all(replace(lower(${value}), 'ς', 'σ'), ${sql.text(word)}, 0)`;
    }
    case "clip":
      return `least(greatest(${value}, ${sql.number(primitive.low)}), ${sql.number(primitive.high)})`;
    case "is_missing":
      return `IF(${value} IS NULL, 1D, 0D)`;
    case "required":
      // Spark's assembler refuses a null.
      return value;
    case "impute":
      return `coalesce(${value}, CAST(${sql.text(primitive.value)} AS ${sql.TYPES[primitive.type]}))`;
    case "scale":
      return scale(value, primitive);
    case "bin":
      return binSql(value, primitive.edges, primitive.missing ? `${primitive.edges.length + 1}` : "NULL");
    case "lookup": {
      const entries = primitive.keys.map((key, at) => [key, primitive.values[at]]);
      const table = sql.constant(Object.fromEntries(entries), "MAP<STRING, DOUBLE>");
      const found = `try_element_at(${table}, ${sql.categoryKey(value, primitive.type)})`;
      return `coalesce(${found}, ${sql.number(primitive.other)})`;
    }
    case "unindex":
      return `get(${sql.constant(primitive.labels, "ARRAY<STRING>")}, CAST(${value} AS INT))`;
    case "index_vector": {
      const known = `${sql.constant(primitive.categories, `ARRAY<${DOUBLES}>`)}[i]`;
      const index = `pmod(array_position(${known}, x + 0D) - 1, size(${known}) + 1)`;
      return `transform(${value}, (x, i) -> IF(${known} IS NULL, x, ${sql.double(index)}))`;
    }
    case "unpack":
      return unpack(value, primitive.size);
    case "one_hot":
    case "normalize":
    case "pack":
    case "assemble":
      throw new Error(`${primitive.op} makes one of Spark's vectors, which takes a stage.`);
  }
}
