import { farValues } from "../../diagnostics/extreme-values.ts";
import type { Field } from "../fields.ts";
import { clamp, joinPieces, type Piece, type Pieces } from "./pieces.ts";
import type { NumberSurvey } from "./survey.ts";

const MOST_BINS = 20;
const HOURS_IN_DAY = 24;
/** XGBoost keeps features in single precision. */
const LARGEST_FOR_TREES = 1e30;
const FEWEST_IN_SEQUENCE = 20;
const ID_NAME = /(?:^|[^a-zA-Z])(?:id|Id|ID)$|[a-z](?:Id|ID)$|^(?:id|Id|ID)[^a-zA-Z]/;

function runsOf(sorted: Float64Array): { value: number; count: number }[] {
  const runs: { value: number; count: number }[] = [];
  for (const value of sorted) {
    const last = runs.at(-1);
    if (last?.value === value) last.count++;
    else runs.push({ value, count: 1 });
  }
  return runs;
}

/**
 * Edges of about `bins` bins of equal weight. A value that fills a bin alone gets one to itself, and the
 * other values share the rest, so that a column that is nearly all zeros still tells its other values apart.
 */
export function binEdges(sorted: Float64Array, bins: number): number[] {
  const runs = runsOf(sorted);
  const full = runs.length <= bins ? 0 : sorted.length / bins;
  const heavy = runs.filter(({ count }) => count >= full);
  const light = heavy.reduce((rest, { count }) => rest - count, sorted.length);
  const weight = light / Math.max(1, bins - heavy.length);
  const edges: number[] = [];
  let filled = 0;
  runs.forEach(({ value, count }, at) => {
    const next = runs[at + 1];
    filled += count;
    if (!next || (filled < weight && count < full && next.count < full)) return;
    const middle = value / 2 + next.value / 2;
    edges.push(middle > value ? middle : next.value);
    filled = 0;
  });
  return edges;
}

type Scaling = { clip?: [number, number]; center: number; scale: number };

function moments(values: Float64Array): Scaling {
  // In units of the largest value, no square overflows.
  const unit = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const mean = values.reduce((sum, value) => sum + value / unit, 0) / values.length;
  const variance = values.reduce((sum, value) => sum + (value / unit - mean) ** 2, 0) / values.length;
  return { center: mean * unit, scale: Math.sqrt(variance) * unit || 1 };
}

/** One far value would set the scale, and squeeze all others into a point. So it counts as the nearest of those. */
function scaling({ sorted, min, max }: NumberSurvey): Scaling {
  const ends = [min < (sorted[0] ?? min) ? min : [], max > (sorted.at(-1) ?? max) ? max : []].flat();
  const rest = farValues(ends.length > 0 ? Float64Array.from([...sorted, ...ends]).sort() : sorted);
  if (!rest) return moments(sorted);
  const { low, high } = rest;
  return { clip: [low, high], ...moments(sorted.map((value) => clamp(value, low, high))) };
}

function binned({ reading, name }: NumberSurvey, column: string, edges: number[], missing: boolean): Piece {
  const shown = edges.map((edge) => Number(edge.toPrecision(12)));
  const names = shown.map((edge, at) =>
    at === 0 ? `${name} < ${edge}` : `${shown[at - 1]} <= ${name} < ${edge}`,
  );
  names.push(shown.length > 0 ? `${name} >= ${shown.at(-1)}` : `${name} is present`);
  if (missing) names.push(`${name} is missing`);
  return {
    indicators: { kind: "bins", of: reading, edges, missing },
    slots: names.map((slot) => ({ name: slot, column })),
  };
}

function encodeReading(survey: NumberSurvey, column: string, rows: number): Partial<Pieces> {
  const { reading, name, present, min, max, sorted } = survey;
  const isCyclic = typeof reading.part === "string" && reading.part !== "time";
  const hasGaps = present > 0 && present < rows && !isCyclic;
  const flag: Piece[] = hasGaps
    ? [{ number: { kind: "missing", of: reading }, slot: { name: `${name} is missing`, column } }]
    : [];
  if (!(min < max))
    return {
      trees: flag,
      linear: flag,
      plain: flag,
      binned: hasGaps ? [binned(survey, column, [], true)] : [],
    };

  const fill = sorted[(sorted.length - 1) >> 1] ?? min;
  const value = (scaled: Scaling): Piece => ({
    number: { kind: "value", of: reading, fill, ...scaled },
    slot: { name, column },
  });
  const count = isCyclic ? HOURS_IN_DAY : clamp(Math.ceil(1.2 * Math.cbrt(present)), 2, MOST_BINS);
  const bins = binned(survey, column, binEdges(sorted, count), hasGaps);
  const largest = Math.max(-min, max);
  return {
    trees: [value({ center: 0, scale: largest > LARGEST_FOR_TREES ? largest : 1 }), ...flag],
    linear: isCyclic ? [bins] : [value(scaling(survey)), ...flag],
    binned: [bins],
    plain: [{ number: { kind: "raw", of: reading }, slot: { name, column } }],
  };
}

export function encodeNumbers(field: Field, surveys: NumberSurvey[], rows: number): Pieces {
  return joinPieces(surveys.map((survey) => encodeReading(survey, field.origin, rows)));
}

/** Whole numbers that never repeat, and either are named as an id or leave hardly a gap, as a row count does. */
export function isSerialNumber(
  field: Field,
  survey: NumberSurvey,
  rows: { part: number; table: number },
): boolean {
  const { present, min, max, sorted } = survey;
  if (field.type !== "integer" || present < rows.part || runsOf(sorted).length < sorted.length) return false;
  return ID_NAME.test(field.name) || (present >= FEWEST_IN_SEQUENCE && max - min < 1.1 * rows.table);
}
