import type { Warning } from "@modelbuilder/contracts";
import type { Lots } from "../lots.ts";
import { type Split, Trial } from "../quick-model/trial.ts";
import {
  columnNamed,
  indices,
  isWhole,
  mean,
  quantile,
  type Sample,
  type SampleColumn,
  type Subject,
  sortedNumbers,
} from "../sample.ts";
import { quote } from "../wording.ts";
import { bothFigures, flatters, type Gap, gapBetween, splitCure } from "./gap.ts";
import { labelLikeness } from "./likeness.ts";
import { isNamedAsTime } from "./names.ts";

const FEWEST_TIMES = 8;
const MOST_TRIED = 2;
/** The numbers of stretches in which labels are compared, from spells of months to spells of a few rows. */
const STRETCHES = [12, 30, 80, 200, 600];
const FEWEST_ROWS_IN_STRETCH = 3;
const STRETCHES_DRAWN = 40;
const DAYS_IN_MONTH = 31;
const BLOCKS = 9;
/** Seconds since 1970, from 1990 to 2050. */
const EPOCH = { from: 6.3e8, to: 2.5e9 };
/** In standard errors: labels that come in spells, a gap beside those, and a gap alone. */
const CERTAINTY = { spells: 3.5, supported: 2, alone: 3.5 };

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
  const isEpoch = [1, 1000].some((unit) =>
    times.every((time) => time > EPOCH.from * unit && time < EPOCH.to * unit),
  );
  const isLikely =
    column.time || isEpoch || isNamedAsTime(name) || trial.sample.unused.includes(column) || isInOrder(times);
  return Boolean(isLikely) && trial.lotsBy(name).sizes.length >= FEWEST_TIMES;
}

/** Gives a function that cuts the rows into stretches of about equal size, numbered by time. */
function stretcher(times: number[]): (count: number) => Lots {
  const order = indices(times.length).sort((a, b) => (times[a] as number) - (times[b] as number));
  return (count) => {
    const lots: Lots = { of: new Int32Array(times.length), sizes: [] };
    order.forEach((row, place) => {
      const isFull = (lots.sizes.at(-1) ?? times.length) >= times.length / count;
      if (isFull && times[row] !== times[order[place - 1] ?? -1]) lots.sizes.push(0);
      lots.of[row] = lots.sizes.length - 1;
      (lots.sizes[lots.sizes.length - 1] as number)++;
    });
    return lots;
  };
}

/** How certain it is that the label comes in spells, beyond any smooth rise or fall. */
function spellsIn({ sample, target }: Trial, name: string): number {
  const cut = stretcher(timesOf(sample, name));
  const counts = STRETCHES.filter((count) => count * FEWEST_ROWS_IN_STRETCH <= sample.labels.length);
  return Math.max(0, ...counts.map((count) => labelLikeness(target, cut(count)).certainty));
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
  const hasSpells = spellsIn(trial, name) >= CERTAINTY.spells;
  const isForward = isClock(subject, column);
  if (!hasSpells && !isForward && !column.time) return null;
  const { predictions: random } = await trial.run(split);
  const leans = (gap: Gap): boolean =>
    flatters(gap, hasSpells ? CERTAINTY.supported : CERTAINTY.alone, hasSpells ? 1 : 1.5);

  if (!column.time && !isNamedAsTime(name)) {
    // A table that is sorted by its label also fails on later rows, but not on a stretch between known ones.
    const between = await trial.run(split, { lots: stretcher(timesOf(sample, name))(BLOCKS) });
    if (!leans(gapBetween(target, random, between.predictions))) return null;
  }
  let honest = (await trial.run({ ...split, time: name })).predictions;
  if (process.env.DBG)
    console.log("   time", name, hasSpells, isForward, JSON.stringify(gapBetween(target, random, honest)));
  if (!leans(gapBetween(target, random, honest))) {
    // A slow drift hardly shows from one fold to the next, but it lifts a score that is taken over all times.
    const isUsed = sample.used.some((used) => used.name === name);
    if (!isUsed || !(isForward || hasSpells)) return null;
    honest = (await trial.run(split, { frozen: name })).predictions;
    if (!flatters(gapBetween(target, random, honest), CERTAINTY.alone)) return null;
  }
  const gap = gapBetween(target, random, honest, exposureOf(subject, sample, name));
  return { gap, isLeaning: flatters(gap, CERTAINTY.supported) };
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
