import { setImmediate } from "node:timers/promises";
import type { BuildRequest, Cure, Warning } from "@modelbuilder/contracts";
import type { Lots } from "./lots.ts";
import { markerWords } from "./marker-words.ts";
import { numberGiveaway } from "./number-leaks.ts";
import { type Example, type Learner, learnRanges, learnValues } from "./one-column.ts";
import { isMissing, type SampleColumn, type SampleValue, type Subject, sampleRows, thin } from "./sample.ts";
import { listOf, percent, quote } from "./wording.ts";

/** The balanced accuracy that counts as a leak: 0.99, less what a sample may be off by. */
const GIVEAWAY = 0.985;
const FOLDS = 5;
/** A smaller class cannot be both learnt and tested, and is left out. */
const FEWEST_IN_CLASS = 3;
const FEWEST_ROWS = 20;
/** In fewer rows, a merely strong measurement often parts the classes cleanly. */
const FEWEST_ROWS_FOR_RANGES = 40;
/** Numbers with no more distinct values than this may be codes, whose order means nothing. */
const MOST_CODES = 100;
/** Roughly how many tables of pure noise go by for one false alarm. */
const ODDS_AGAINST_CHANCE = 10_000;

interface Case {
  row: number;
  label: number;
  weight: number;
  fold: number;
}

/** Takes as many rows of a rare class as of a common one, and deals each class out over the folds, lot by lot. */
function chooseCases(labels: number[], columns: number, lots: Lots | undefined): Case[] {
  const rowsOf = new Map<number, number[]>();
  labels.forEach((label, row) => {
    if (!rowsOf.has(label)) rowsOf.set(label, []);
    rowsOf.get(label)?.push(row);
  });
  const classes = [...rowsOf].filter(([, rows]) => rows.length >= FEWEST_IN_CLASS);
  const most = Math.max(FOLDS, Math.ceil(sampleRows(columns) / classes.length));
  return classes.flatMap(([label, all]) =>
    thin(all, most).map((row, place, rows) => ({
      row,
      label,
      weight: 1 / rows.length,
      fold: (lots?.of[row] ?? place) % FOLDS,
    })),
  );
}

/** The information in a list of outcomes, in nats. */
function information(outcomes: (number | string)[]): number {
  const counts = new Map<number | string, number>();
  for (const outcome of outcomes) counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
  return [...counts.values()].reduce((sum, count) => sum + count * Math.log(outcomes.length / count), 0);
}

interface Bar {
  classes: number;
  /** How much the guesses must tell of the labels, in nats, not to be luck. */
  evidence: number;
}

/** The balanced accuracy out of fold, if it is that of a leak. Most columns fail in the first fold. */
function giveaway<Value>(
  examples: (Case & Example<Value>)[],
  learn: Learner<Value>,
  bar: Bar,
): number | null {
  const [truths, guesses]: [number[], number[]] = [[], []];
  let accuracy = 1;
  for (let fold = 0; fold < FOLDS; fold++) {
    const rule = learn(examples.filter((example) => example.fold !== fold));
    for (const { value, label, weight } of examples.filter((example) => example.fold === fold)) {
      const guess = rule(value, label);
      if (guess !== label) accuracy -= weight / bar.classes;
      if (accuracy < GIVEAWAY) return null;
      truths.push(label);
      guesses.push(guess);
    }
  }
  const pairs = truths.map((truth, index) => `${truth} ${guesses[index]}`);
  return information(truths) + information(guesses) - information(pairs) >= bar.evidence ? accuracy : null;
}

function examine(column: SampleColumn, cases: Case[], bar: Bar): string | null {
  const examplesOf = <Value>(read: (value: SampleValue) => Value): (Case & Example<Value | null>)[] =>
    cases.map(({ row, label, weight, fold }) => {
      const value = column.values[row] ?? null;
      return { row, label, weight, fold, value: isMissing(value) ? null : read(value) };
    });
  const examples = examplesOf((value) => value);
  const distinct = new Set(examples.map(({ value }) => value));
  if (distinct.size < 2) return null;
  const describe = (accuracy: number, how = column.aspect ? `, from ${column.aspect}` : ""): string =>
    `${percent(accuracy)} right${how}`;

  const presence = distinct.has(null) ? examplesOf(() => true) : null;
  const byPresence = presence && giveaway(presence, learnValues, bar);
  if (byPresence) return describe(byPresence, ", just from whether it is missing");

  const mayBeCodes = column.kind === "category" || distinct.size <= MOST_CODES;
  const byValue = mayBeCodes ? giveaway(examples, learnValues, bar) : null;
  if (byValue) return describe(byValue);

  if (column.kind === "category" || cases.length < FEWEST_ROWS_FOR_RANGES) return null;
  const sorted = examplesOf(Number).sort((a, b) => (a.value ?? 0) - (b.value ?? 0));
  const byRange = giveaway(sorted, learnRanges, bar);
  return byRange ? describe(byRange) : null;
}

/** Gives a function that says how well a column tells the class, if it gives it away. */
function classGiveaway(
  labels: number[],
  columns: number,
  lots: Lots | undefined,
): (column: SampleColumn) => string | null {
  const cases = chooseCases(labels, columns, lots);
  const classes = new Set(cases.map((item) => item.label)).size;
  if (classes < 2 || cases.length < FEWEST_ROWS) return () => null;
  const bar = { classes, evidence: Math.log(columns * ODDS_AGAINST_CHANCE) };
  return (column) => examine(column.words ? markerWords(column, column.words, labels) : column, cases, bar);
}

/** What to say and set to leave columns out. Features that the user assembles are theirs to change. */
export function excluding(request: BuildRequest, columns: SampleColumn[]): { advice: string; cure?: Cure } {
  const isAutomatic = request.preprocessor_code === undefined && !request.steps?.length;
  if (!isAutomatic || columns.some(({ isDerived }) => isDerived)) {
    return { advice: 'leave it out: with "exclude", or from the columns that you assemble' };
  }
  const exclude = [...new Set([...(request.exclude ?? []), ...columns.map(({ name }) => name)])];
  return { advice: `set "exclude": ${JSON.stringify(exclude)}`, cure: { exclude } };
}

/** Looks for the label, and for columns that give it away, among the features. No lot is both learnt and tested. */
export async function findLeaks(
  columns: SampleColumn[],
  labels: number[],
  { label, request, lots }: Pick<Subject, "label" | "request"> & { lots?: Lots },
): Promise<Warning[]> {
  const others = columns.filter(({ name }) => name !== label.name);
  const warnings: Warning[] = [];
  if (others.length < columns.length) {
    warnings.push({
      code: "label_leak",
      message:
        `The label ${quote(label.name)} is itself one of the features, so the classifiers can read off the answer ` +
        "and their scores mean nothing. Take it out of the columns that are assembled into the features.",
      columns: [label.name],
    });
  }

  const judge =
    label.classes.length > 0
      ? classGiveaway(labels, others.length, lots)
      : (column: SampleColumn) => numberGiveaway(column, labels, lots);
  const leaks = new Map<string, { column: SampleColumn; text: string }>();
  for (const column of others) {
    const text = leaks.has(column.name) ? null : judge(column);
    if (text) leaks.set(column.name, { column, text: `${quote(column.name)} (${text})` });
    // The worker's heartbeats share this event loop.
    await setImmediate();
  }
  if (leaks.size === 0) return warnings;
  const found = [...leaks.values()];
  const { advice, cure } = excluding(
    request,
    found.map(({ column }) => column),
  );
  const message =
    `The label ${quote(label.name)} can be told almost without fail from a single column: ` +
    `${listOf(found.map(({ text }) => text))}. Such a column is usually a copy of the label, or is filled ` +
    "in only once the outcome is known, and then the scores are too good to be true. Unless you will " +
    `have it before the outcome, ${advice}.`;
  return [...warnings, { code: "label_leak", message, columns: [...leaks.keys()], ...(cure && { cure }) }];
}
