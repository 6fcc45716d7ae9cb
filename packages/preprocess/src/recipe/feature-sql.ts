import {
  type Encoding,
  lowerIndicators,
  lowerNumber,
  type NumberFeature,
  type Primitive,
  type PrimitiveOf,
  type Script,
  UNSPACED_SCRIPTS,
} from "@modelbuilder/scoring";
import { quoteText, SQL_TYPES } from "@modelbuilder/tables";
import { denseColumns, slotNumbers, withoutZeros } from "../feature-files.ts";
import type { ByFold } from "./automatic/pieces.ts";
import { readingSql } from "./parts.ts";

const MOST_BINS_AS_CASES = 50;
const MOST_SEARCHED = 50;

/** As text, a double arrives exactly, and a long list is one token to parse. */
const double = (value: number): string => `'${value}'::DOUBLE`;
const doubles = (values: number[]): string => `('[${values}]'::DOUBLE[])`;

/** The place of a text among the keys, from 0, or NULL. The cast to an enumeration is a hash lookup. */
function placeAmong(keys: string[], text: string): string {
  if (keys.length === 0) return "NULL::INTEGER";
  // The names of an enumeration are distinct literals, and no literal can hold a NUL. Of equal keys the last counts.
  const last = new Map(keys.map((key, at) => [key, at]));
  const inHex = (key: string, at: number): string =>
    last.get(key) === at ? Buffer.from(key).toString("hex").toUpperCase() : `x${at}`;
  const isPlain = last.size === keys.length && !keys.some((key) => key.includes("\0"));
  const [names, name] = isPlain ? [keys, text] : [keys.map(inHex), `hex(${text})`];
  return `enum_code(TRY_CAST(${name} AS ENUM(${names.map(quoteText)})))::INTEGER`;
}

/**
 * The same for a primitive's value. In a column with few keys a search is quicker than the cast, since DuckDB does
 * it once for each entry of a file's dictionary, and not for each row.
 */
function placeOf(keys: string[], of: Primitive): string {
  if (of.op !== "text" || keys.length > MOST_SEARCHED) return placeAmong(keys, valueSql(of));
  const places = [...keys, ""].map((key) => (keys.includes(key) ? keys.lastIndexOf(key) : "NULL"));
  return `([${places}]::INTEGER[])[list_position([${[...keys.map(quoteText), "NULL"]}]::VARCHAR[], ${of.column})]`;
}

/**
 * What `wordSplitter` of the scoring package gives, but for letters newer than DuckDB's Unicode tables.
 * DuckDB's `lower` would drop the dot of a Turkish capital I.
 */
export function wordsSql(text: string, more: readonly Script[]): string {
  const unspaced = `[${[...UNSPACED_SCRIPTS, ...more].map((script) => String.raw`\p{${script}}`).join("")}]`;
  const lowered = `replace(lower(replace(${text}, '\u0130', 'i\u0307')), 'ς', 'σ')`;
  const spaced = String.raw`regexp_replace(${lowered}, '${unspaced}', ' \0 ', 'g')`;
  return String.raw`regexp_extract_all(${spaced}, '[\p{L}\p{M}\p{N}]+|${unspaced}')`;
}

/** The primitives of an encoding, but for `one_hot`. With `byFold`, a lookup's value depends on the row's fold. */
function valueSql(primitive: Primitive, byFold?: ByFold): string {
  const value = "of" in primitive ? valueSql(primitive.of, byFold) : "";
  switch (primitive.op) {
    case "number":
      return readingSql(primitive);
    case "text":
      return `coalesce(${primitive.column}, '')`;
    case "words":
      return wordsSql(value, primitive.scripts);
    case "clip":
      return `least(greatest(${value}, ${double(primitive.low)}), ${double(primitive.high)})`;
    case "is_missing":
      return `(${value} IS NULL)::DOUBLE`;
    case "impute":
      return `coalesce(${value}, ${quoteText(primitive.value)}::${SQL_TYPES[primitive.type]})`;
    case "scale":
      return `(${value} - ${double(primitive.center as number)}) / ${double(primitive.scale as number)}`;
    case "lookup": {
      const place = placeOf(primitive.keys, primitive.of);
      const isIndex = !byFold && primitive.values.every((number, at) => number === at);
      if (isIndex) return `coalesce(${place}::DOUBLE, ${double(primitive.other)})`;
      const found = byFold
        ? `${doubles(byFold.values.flat())}[${place} * ${byFold.values[0]?.length ?? 0} + ${byFold.fold} + 1]`
        : `${doubles(primitive.values)}[${place} + 1]`;
      return `coalesce(${found}, ${double(primitive.other)})`;
    }
    case "required":
      return value;
    default:
      throw new Error(`${primitive.op} is a primitive of steps, which Spark runs.`);
  }
}

/** A CASE is quicker on a row, and a loop is quicker to plan, which is what counts among thousands of columns. */
function binSql({ of, edges, missing }: PrimitiveOf<"bin">, asCase: boolean): string {
  const value = valueSql(of);
  const whenMissing = missing ? edges.length + 1 : "NULL";
  if (!asCase) {
    const passed = `len(list_filter(${doubles(edges)}, lambda edge: edge <= ${value}))::INTEGER`;
    return `CASE WHEN ${value} IS NULL THEN ${whenMissing} ELSE ${passed} END`;
  }
  const below = edges.map((edge, bin) => `WHEN ${value} < ${double(edge)} THEN ${bin}`);
  return `CASE WHEN ${value} IS NULL THEN ${whenMissing} ${below.join(" ")} ELSE ${edges.length} END`;
}

/** The slots that are one, in order. */
function onesSql(runs: PrimitiveOf<"one_hot">[], firstSlot: number): string {
  const asCase = runs.filter(({ of }) => of.op === "bin").length <= MOST_BINS_AS_CASES;
  const [singles, lists]: [string[], string[]] = [[], []];
  let slot = firstSlot;
  for (const { of, size, keys = [] } of runs) {
    if (of.op === "words") {
      lists.push(`list_transform(${valueSql(of)}, lambda word: ${slot} + ${placeAmong(keys, "word")})`);
    } else singles.push(`${slot} + ${of.op === "bin" ? binSql(of, asCase) : placeOf(keys, of)}`);
    slot += size;
  }
  const single = `[${singles}]::INTEGER[]`;
  return lists.length > 0
    ? `list_sort(list_distinct(list_concat(${single}, ${lists})))`
    : `list_filter(${single}, lambda slot: slot IS NOT NULL)`;
}

/**
 * A query for `keys` and the feature columns. Their values are those that the scoring package gives online, and that
 * the stages of spark/ give in an exported pipeline.
 */
export function featuresQuery(
  { numbers, indicators }: Exclude<Encoding, { vector: string }>,
  { keys, from, isDense }: { keys: string; from: string; isDense: boolean },
): string {
  const values = numbers.map((feature: NumberFeature & { byFold?: ByFold }) =>
    valueSql(lowerNumber(feature), feature.byFold),
  );
  const columns = [keys, ...(isDense ? denseColumns(values) : [`[${values}]::DOUBLE[] AS numbers`])];
  if (isDense && indicators.length === 0) return `SELECT ${columns} FROM ${from}`;
  const read = `(SELECT ${columns}, ${onesSql(indicators.map(lowerIndicators), values.length)} AS ones FROM ${from})`;
  const ones = "list_resize([]::DOUBLE[], len(ones), 1)";
  if (isDense) return `SELECT * EXCLUDE (ones), ones AS indices, ${ones} AS "values" FROM ${read}`;
  const head = withoutZeros(slotNumbers(values.length), "numbers");
  const lists = `list_concat(${head.indices}, ones) AS indices, list_concat(${head.values}, ${ones}) AS "values"`;
  return `SELECT * EXCLUDE (numbers, ones), ${lists} FROM ${read}`;
}
