import type { Encoding, Indicators, NumberFeature } from "@modelbuilder/scoring";
import { quoteText } from "@modelbuilder/tables";
import type { ByFold } from "./automatic/pieces.ts";
import { readingSql } from "./parts.ts";

const UNSPACED = String.raw`[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}]`;
const MOST_BINS_AS_CASES = 50;
/** Among few numbers, leaving out the zeros takes longer than storing them. */
const MOST_WITH_ZEROS = 40;
const NONZERO = "lambda value: value <> 0";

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

const textOf = (column: string): string => `coalesce(${column}, '')`;

/**
 * What `wordsOf` of the scoring package gives, but for letters newer than DuckDB's Unicode tables.
 * DuckDB's `lower` would drop the dot of a Turkish capital I.
 */
export function wordsSql(text: string): string {
  const lowered = `replace(lower(replace(${text}, '\u0130', 'i\u0307')), 'ς', 'σ')`;
  const spaced = String.raw`regexp_replace(${lowered}, '${UNSPACED}', ' \0 ', 'g')`;
  return String.raw`regexp_extract_all(${spaced}, '[\p{L}\p{M}\p{N}]+|${UNSPACED}')`;
}

function numberSql(feature: NumberFeature & { byFold?: ByFold }): string {
  if (feature.kind === "missing") return `(${readingSql(feature.of)} IS NULL)::DOUBLE`;
  if (feature.kind === "value") {
    const { of, fill, center, scale } = feature;
    const value = fill === null ? readingSql(of) : `coalesce(${readingSql(of)}, ${double(fill)})`;
    return center === 0 && scale === 1 ? value : `(${value} - ${double(center)}) / ${double(scale)}`;
  }
  const { byFold, keys, column, values, other } = feature;
  const place = placeAmong(keys, textOf(column));
  const found = byFold
    ? `${doubles(byFold.values.flat())}[${place} * ${byFold.values[0]?.length ?? 0} + ${byFold.fold} + 1]`
    : `${doubles(values)}[${place} + 1]`;
  return `coalesce(${found}, ${double(other)})`;
}

/** A CASE is quicker on a row, and a loop is quicker to plan, which is what counts among thousands of columns. */
function binSql({ of, edges, missing }: Extract<Indicators, { kind: "bins" }>, asCase: boolean): string {
  const value = readingSql(of);
  const whenMissing = missing ? edges.length + 1 : "NULL";
  if (!asCase) {
    const passed = `len(list_filter(${doubles(edges)}, lambda edge: edge <= ${value}))::INTEGER`;
    return `CASE WHEN ${value} IS NULL THEN ${whenMissing} ELSE ${passed} END`;
  }
  const below = edges.map((edge, bin) => `WHEN ${value} < ${double(edge)} THEN ${bin}`);
  return `CASE WHEN ${value} IS NULL THEN ${whenMissing} ${below.join(" ")} ELSE ${edges.length} END`;
}

/** The slots that are one, in order, and the number of slots in all. */
function onesSql(runs: Indicators[], firstSlot: number): { ones: string; size: number } {
  const asCase = runs.filter(({ kind }) => kind === "bins").length <= MOST_BINS_AS_CASES;
  const [singles, lists]: [string[], string[]] = [[], []];
  let size = firstSlot;
  for (const run of runs) {
    if (run.kind === "bins") singles.push(`${size} + ${binSql(run, asCase)}`);
    else if (run.kind === "categories") singles.push(`${size} + ${placeAmong(run.keys, textOf(run.column))}`);
    else {
      const slot = `${size} + ${placeAmong(run.keys, "word")}`;
      lists.push(`list_transform(${wordsSql(textOf(run.column))}, lambda word: ${slot})`);
    }
    size += run.kind === "bins" ? run.edges.length + 1 + Number(run.missing) : run.keys.length;
  }
  const single = `[${singles}]::INTEGER[]`;
  const ones =
    lists.length > 0
      ? `list_sort(list_distinct(list_concat(${single}, ${lists})))`
      : `list_filter(${single}, lambda slot: slot IS NOT NULL)`;
  return { ones, size };
}

/**
 * A query for `label` and `features`, which is a vector as Spark stores one. Its values are those that the scoring
 * package gives online, and that the engine's recipe/encoding.py gives in an exported pipeline.
 */
export function featuresQuery(encoding: Encoding, from: string): string {
  if ("vector" in encoding) return `SELECT label, ${encoding.vector} AS features FROM ${from}`;
  const count = encoding.numbers.length;
  const { ones, size } = onesSql(encoding.indicators, count);
  const numbers = `[${encoding.numbers.map(numberSql)}]::DOUBLE[]`;
  const read = `SELECT label, ${numbers} AS numbers, ${ones} AS ones FROM ${from}`;
  const allSlots = `('[${Array.from({ length: count }, (_, slot) => slot)}]'::INTEGER[])`;
  const isWide = count > MOST_WITH_ZEROS;
  const [slots, values] = isWide
    ? [`list_where(${allSlots}, list_transform(numbers, ${NONZERO}))`, `list_filter(numbers, ${NONZERO})`]
    : [allSlots, "numbers"];
  const sparse =
    `{type: 0::TINYINT, size: ${size}, indices: list_concat(${slots}, ones), ` +
    `"values": list_concat(${values}, list_resize([]::DOUBLE[], len(ones), 1))}`;
  const dense = `{type: 1::TINYINT, size: NULL::INTEGER, indices: NULL::INTEGER[], "values": numbers}`;
  const shorter = isWide
    ? `CASE WHEN 1.5 * len(${values}) < ${count} THEN ${sparse} ELSE ${dense} END`
    : dense;
  return `SELECT label, ${size > count ? sparse : shorter} AS features FROM (${read})`;
}
