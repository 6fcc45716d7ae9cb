import type { Warning } from "@modelbuilder/contracts";
import { stretcher } from "../lots.ts";
import { outputValues } from "../quick-model/inputs.ts";
import { standardized } from "../quick-model/linear.ts";
import { permutation, seeded } from "../quick-model/random.ts";
import { agreement, closeIn, recall } from "../quick-model/recall.ts";
import { type Outcome, type Split, Trial } from "../quick-model/trial.ts";
import {
  columnNamed,
  isWhole,
  mean,
  quantile,
  type Sample,
  type SampleColumn,
  type Subject,
  sortedNumbers,
} from "../sample.ts";
import { quote } from "../wording.ts";
import { bothFigures, canRecall, flatters, type Gap, gapBetween, recallGap, splitCure } from "./gap.ts";
import { labelLikeness, likeness } from "./likeness.ts";
import { isNamedAsTime } from "./names.ts";

const FEWEST_TIMES = 8;
const MOST_TRIED = 2;
/** The numbers of stretches in which labels are compared, from spells of months to spells of a few rows. */
const STRETCHES = [12, 30, 80, 200, 600];
const FEWEST_ROWS_IN_STRETCH = 3;
const STRETCHES_DRAWN = 40;
/** How many rows before and after a row may count as its neighbours. */
const REACHES = [3, 10, 30, 100, 300];
const DAYS_IN_MONTH = 31;
const MOST_COMPARED = 20;
const BLOCKS = 9;
/** Seconds since 1970, from 1990 to 2050. */
const EPOCH = { from: 6.3e8, to: 2.5e9 };
/** In standard errors: labels that come in spells, a gap beside those, the gap of a drift, and errors that come in spells. */
const CERTAINTY = { spells: 3, supported: 2, drift: 3, recalled: 3 };
/** Where stretches show only this share of a material gap, later rows must show a gap that much wider, but for a clock's. */
const HINT = 0.5;

const timesOf = (sample: Sample, name: string): number[] =>
  (columnNamed(sample, name)?.values ?? []) as number[];

/** Whether the table is sorted by these values, either way, but for a few restarts. */
function isInOrder(times: number[]): boolean {
  const steps = times
    .slice(1)
    .map((time, at) => Math.sign(time - (times[at] as number)))
    .filter(Boolean);
  return Math.abs(mean(steps)) >= 0.9;
}

/** Dates, and numbers that count the rows, are named as a time, or could be seconds or milliseconds since 1970. */
function mayBeTime(trial: Trial, column: SampleColumn): boolean {
  const { name, values } = column;
  if (column.kind !== "number" || column.aspect || column.isDerived || !values.every(Number.isFinite))
    return false;
  const times = values as number[];
  // A day of the month comes round again, so a higher one is no later.
  if (!isInOrder(times) && times.every((time) => time >= 1 && time <= DAYS_IN_MONTH)) return false;
  const { used, unused } = trial.sample;
  const isOrderedBy = (other: SampleColumn): boolean =>
    other.kind === "number" &&
    !other.aspect &&
    isInOrder(other.values as number[]) &&
    trial.lotsBy(other.name).sizes.length > DAYS_IN_MONTH;
  // Where the table is sorted by a feature, a count of its rows tells nothing that the feature does not.
  if (!column.time && !isNamedAsTime(name) && unused.includes(column) && used.some(isOrderedBy)) return false;
  const isEpoch = [1, 1000].some((unit) =>
    times.every((time) => time > EPOCH.from * unit && time < EPOCH.to * unit),
  );
  // A measurement that was left out, such as a price, is no time, though the label rises with it.
  const isCounter =
    unused.includes(column) &&
    times.every(Number.isInteger) &&
    trial.lotsBy(name).sizes.length > times.length / 2;
  const isLikely = column.time || isEpoch || isNamedAsTime(name) || isCounter || isInOrder(times);
  return Boolean(isLikely) && trial.lotsBy(name).sizes.length >= FEWEST_TIMES;
}

/** How certain it is that the label comes in spells. A smooth rise or fall is one only if `trendCounts`. */
function spellsIn({ sample, target }: Trial, name: string, trendCounts = false): number {
  const cut = stretcher(timesOf(sample, name));
  const counts = STRETCHES.filter((count) => count * FEWEST_ROWS_IN_STRETCH <= sample.labels.length);
  const certainties = counts.map(cut).map((lots) => {
    const order = trendCounts ? [...permutation(lots.sizes.length, seeded(5))] : undefined;
    return labelLikeness(target, lots, order).certainty;
  });
  return Math.max(0, ...certainties);
}

/** How certain it is that the bearing of some column on the label changes with time. */
function turningIn({ sample, target, inputs }: Trial, name: string): number {
  const lots = stretcher(timesOf(sample, name))(STRETCHES[0] as number);
  const order = [...permutation(lots.sizes.length, seeded(5))];
  const labels = standardized(outputValues(target, 0));
  const certainties = inputs
    .filter(({ column, categories }) => column.name !== name && categories === 0)
    .slice(0, MOST_COMPARED)
    .map(({ values }) =>
      standardized(values).map((value, row) => value * (labels[row] as number) * labels.length),
    )
    .map((products) => likeness(products, lots, order).certainty);
  return Math.max(0, ...certainties);
}

/** Whether new rows will have later times. A date of birth is a date too, but its effect carries over. */
function isClock({ testing }: Subject, { name, time, values }: SampleColumn): boolean {
  if (!time && !isNamedAsTime(name)) return false;
  const tested = sortedNumbers(testing?.columns.find((column) => column.name === name)?.values ?? []);
  return isInOrder(values as number[]) || quantile(tested, 0.1) >= quantile(sortedNumbers(values), 0.99);
}

/** The share of the scored rows that are earlier than some of the training rows. */
function exposureOf({ scoring }: Subject, sample: Sample, name: string): number {
  if (scoring === "own") return 1;
  const side = (isScored: boolean): number[] =>
    timesOf(sample, name).filter((_, row) => (sample.folds[row] as number) >= 0 === isScored);
  const last = Math.max(...side(false));
  return mean(side(true).map((time) => Number(time < last))) || 0;
}

/** The gap as the build is split, if a random split would lean on this time. */
async function measure(
  subject: Subject,
  trial: Trial,
  split: Split,
  column: SampleColumn,
): Promise<{ gap: Gap; isLeaning: boolean } | null> {
  const { name } = column;
  const { sample, target } = trial;
  const isForward = isClock(subject, column);
  const isUsed = sample.used.some((used) => used.name === name);
  // A smooth effect of an ordinary feature holds for new rows.
  const changes = sample.labels.filter((label, row) => row > 0 && label !== sample.labels[row - 1]).length;
  // A table that is sorted by its classes has no later rows of the first.
  if (!isForward && changes < target.outputs) return null;
  const spells = spellsIn(trial, name, isForward || !isUsed);
  const turning = (): number => (isForward || column.time ? turningIn(trial, name) : 0);
  const reaches = REACHES.filter((reach) => reach <= sample.labels.length / BLOCKS);
  const mayRecall =
    isUsed && Boolean(isForward || column.time) && reaches.length > 0 && canRecall(target, split);
  const neighbours = mayRecall ? closeIn(timesOf(sample, name), reaches) : [];
  const agree =
    isForward && neighbours.some((each) => agreement(outputValues(target, 0), each) >= CERTAINTY.recalled);
  if (!agree && spells < CERTAINTY.spells && turning() < CERTAINTY.spells) return null;

  const { predictions: random } = await trial.run(split);
  const gapTo = ({ predictions }: Outcome, exposure?: number): Gap =>
    gapBetween(target, random, predictions, exposure);
  const later = (): Promise<Outcome> => trial.run({ ...split, time: name });
  // Later rows alone are a noisy test, with fewer rows to learn from. Stretches between known ones are a fair one.
  const lots = stretcher(timesOf(sample, name))(BLOCKS);
  const blocks = await trial.run(split, { lots });
  const exposure = exposureOf(subject, sample, name);
  if (mayRecall && !flatters(gapTo(blocks), CERTAINTY.drift)) {
    // A smooth effect of a date that is no clock, such as a date of birth, holds for new rows.
    const { predictions } = isForward ? await trial.run(split, { lots, hidden: name }) : blocks;
    const inputs = trial.inputs.filter((input) => !isForward || input.column !== column);
    const found = recall(target, { predictions, inputs, lots }, neighbours);
    if (flatters(recallGap(target, found), CERTAINTY.recalled)) {
      const gap = recallGap(target, found, exposure);
      return { gap, isLeaning: flatters(gap, 0) };
    }
    // The other columns account for the spells, as the weather does for sales.
    if (found.certainty < CERTAINTY.supported && turning() < CERTAINTY.spells) return null;
  }
  let honest = flatters(gapTo(blocks), CERTAINTY.supported) ? blocks : null;
  if (!honest && isUsed && isForward) {
    // A slow drift hardly shows from one stretch to the next, but it lifts a score that is taken over all times.
    const frozen = await trial.run(split, { frozen: name });
    if (flatters(gapTo(frozen), CERTAINTY.drift)) honest = frozen;
  }
  if (honest || flatters(gapTo(blocks), 0, HINT)) {
    const isClear = honest
      ? flatters(gapTo(await later()), 0)
      : flatters(gapTo(await later()), CERTAINTY.drift, mayRecall && isForward ? 1 : 1 / HINT);
    if (isClear) honest = await later();
  }
  if (!honest) return null;
  const gap = gapTo(honest, exposure);
  return { gap, isLeaning: flatters(gap, 0) };
}

/** Spells of a few rows fall between the single rows that are sampled from a large table. */
async function drawStretches(
  subject: Subject,
  whole: Trial,
  { name, values }: SampleColumn,
): Promise<Trial | null> {
  if (isWhole(subject) || whole.lotsBy(name).sizes.length < values.length / 4) return null;
  const sorted = sortedNumbers(values);
  const span = (quantile(sorted, 0.9) - quantile(sorted, 0.1)) / 0.8;
  const stretch = (span * values.length) / subject.rows / STRETCHES_DRAWN;
  if (!(stretch > 0)) return null;
  const trial = new Trial(await subject.draw({ key: name, stretch }), subject.label.classes.length);
  return timesOf(trial.sample, name).every(Number.isFinite) && spellsIn(trial, name) >= CERTAINTY.spells
    ? trial
    : null;
}

function warningOf(subject: Subject, name: string, gap: Gap): Warning {
  const { advice, cure } = splitCure(subject, "time_column", name);
  const message =
    `The score leans on having seen neighbouring times: rows that lie close in ${quote(name)} are both learnt from ` +
    `and scored. ${bothFigures(gap, "rows later than those it learnt from")} If the model is meant for later rows, ${advice}.`;
  return { code: "time_leak", message, columns: [name], ...(cure && { cure }) };
}

/** The time that a random split would lean on. It gets a warning unless the build's own split scores later rows. */
export async function findTime(
  subject: Subject,
  whole: Trial,
  split: Split,
): Promise<{ name: string; warnings: Warning[] } | null> {
  if (split.time !== null) return null;
  const { sample, request } = subject;
  const rank = (column: SampleColumn): number =>
    4 * Number(Boolean(column.time)) +
    2 * Number(isNamedAsTime(column.name)) +
    Number(isInOrder(column.values as number[]));
  const suspects = [...sample.used, ...sample.unused]
    .filter((column) => !split.together.includes(column.name) || column.time)
    .filter((column) => column.name !== request.weight_column && mayBeTime(whole, column))
    .sort((a, b) => rank(b) - rank(a));
  for (const column of suspects.slice(0, MOST_TRIED)) {
    let found = await measure(subject, whole, split, column);
    const close = found || rank(column) === 0 ? null : await drawStretches(subject, whole, column);
    if (close) found = await measure(subject, close, split, column);
    if (found)
      return {
        name: column.name,
        warnings: found.isLeaning ? [warningOf(subject, column.name, found.gap)] : [],
      };
  }
  return null;
}
