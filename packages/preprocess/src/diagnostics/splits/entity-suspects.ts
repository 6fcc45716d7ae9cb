import type { Lots } from "../lots.ts";
import { MISSING, outputValues } from "../quick-model/inputs.ts";
import { agreement, sharingLot } from "../quick-model/recall.ts";
import type { Trial } from "../quick-model/trial.ts";
import { indices, isMissing, mean, type SampleColumn, type Subject } from "../sample.ts";
import { type Likeness, labelLikeness, likeness } from "./likeness.ts";
import { isNamedAsId, isNamedAsTime } from "./names.ts";

export const FEWEST_VALUES = 8;
/** With fewer values than this a column is a category, unless it is an id or several others tell its values apart. */
const MANY_VALUES = 20;
/** A value that has more of the rows than this is a default, and no entity. */
const LARGEST_SHARE = 0.3;
const FEWEST_REPEATS = 20;
/** A category with more rows to a value than this is likely to have the same values in new rows. */
const MOST_ROWS_EACH = 20;
/** The share of a column's variance that lies between entities, from which it tells them apart. */
const TELLING = 0.8;
const MOST_COMPARED = 20;
/** A sample of a large table is drawn to have about this many rows of each entity. */
export const ROWS_DRAWN_EACH = 12;
/** In standard errors: labels that are alike within entities (less will do to try a text), a gap beside those,
 * a gap alone, and errors that are alike within entities. */
export const CERTAINTY = { labels: 3, text: 2, supported: 1.5, alone: 3.5, recalled: 2 };

interface Suspect {
  name: string;
  /** Whether nothing but naming an entity would explain the column. */
  isId: boolean;
  /** About how many rows of the table share a row's value. */
  rowsEach: number;
  /** Whether the sample has too few rows of one entity to judge by. */
  isThin: boolean;
  labels: Likeness;
  /** Whether new rows will bring new values, and a model can tell the values apart: by the column itself, or by others. */
  isRecallable: boolean;
}

/** How many of the other columns hardly vary within an entity, so that a model knows it by them. */
function countTelling({ inputs }: Trial, name: string, lots: Lots, order: number[]): number {
  return inputs
    .filter(({ column, categories }) => column.name !== name && categories === 0)
    .slice(0, MOST_COMPARED)
    .filter(({ values }) => !values.includes(MISSING))
    .map(({ values }) => likeness(values, lots, order))
    .filter(({ share, certainty }) => share >= TELLING && certainty >= CERTAINTY.labels).length;
}

/** Whether most rows to predict have values that training lacks. Null where that is not known. */
function areNewInTest({ testing }: Subject, { name, values }: SampleColumn): boolean | null {
  const tested = testing?.columns.find((column) => column.name === name)?.values;
  const known = new Set(values);
  return tested?.length ? mean(tested.map((value) => Number(!known.has(value)))) > 0.5 : null;
}

/** Whether no feature is this column, by its own name or, like an index that a script made of it, by another. */
function isLeftOut(trial: Trial, column: SampleColumn): boolean {
  const { of } = trial.lotsBy(column.name);
  const isSame = ({ name }: SampleColumn): boolean =>
    trial.lotsBy(name).of.every((lot, row) => lot === of[row]);
  const { used, unused } = trial.sample;
  return unused.includes(column) && !used.some((other) => other.kind === "category" && isSame(other));
}

/** A column whose values could each stand for an entity, and whose rows have something in common. */
export function suspectOf(subject: Subject, trial: Trial, column: SampleColumn): Suspect | null {
  const { name, kind, values } = column;
  if (column.aspect || column.time || column.words || column.isDerived) return null;
  if (kind === "number" && isNamedAsTime(name)) return null;
  const isCode = kind === "category" || values.every((value) => isMissing(value) || Number.isInteger(value));
  const lots = trial.lotsBy(name);
  const isId = isCode && (isNamedAsId(name) || isLeftOut(trial, column));
  const { sizes } = lots;
  if (sizes.length < FEWEST_VALUES || Math.max(...sizes) > LARGEST_SHARE * values.length) return null;

  const others = mean(Array.from(lots.of, (lot) => (sizes[lot] as number) - 1));
  const rowsEach = 1 + (others * subject.rows) / values.length;
  const isThin = values.length < subject.rows && others < ROWS_DRAWN_EACH / 3;
  const isScarce = values.length - sizes.length < FEWEST_REPEATS;
  if (isScarce)
    return isThin && isId
      ? { name, isId, rowsEach, isThin, isRecallable: false, labels: { share: 0, certainty: 0 } }
      : null;

  const numbers = new Float64Array(sizes.length);
  const order = indices(sizes.length);
  if (kind === "number" && !isNamedAsId(name)) {
    for (const [row, lot] of lots.of.entries()) numbers[lot] = Number(values[row]) || 0;
    order.sort((a, b) => (numbers[a] as number) - (numbers[b] as number));
  }
  const labels = labelLikeness(trial.target, lots, order);
  const agree = agreement(outputValues(trial.target, 0), sharingLot(lots)) >= 1;
  const isUsed = trial.sample.used.includes(column);
  const isRecallable = agree && isCode && ((isId && isUsed) || countTelling(trial, name, lots, order) >= 2);
  const suspect = { name, isId, rowsEach, isThin, labels, isRecallable };
  if (isRecallable) return suspect;
  const areAlike = labels.certainty >= CERTAINTY.labels;
  if (isId)
    return areAlike || isThin || labels.certainty >= 1 || countTelling(trial, name, lots, order) > 0
      ? suspect
      : null;
  // A measurement that names an entity repeats in most rows, and not only in a few copies or at zero.
  if (
    labels.certainty < (kind === "category" ? CERTAINTY.text : CERTAINTY.labels) ||
    (!isCode && sizes.length > values.length / 2)
  )
    return null;
  const areMany = sizes.length >= MANY_VALUES;
  const isMarked = countTelling(trial, name, lots, order) >= (kind === "category" && areMany ? 1 : 2);
  const areNew = isCode && areMany && (areNewInTest(subject, column) ?? rowsEach <= MOST_ROWS_EACH);
  if (areNew) return { ...suspect, isRecallable: isUsed };
  return isMarked ? suspect : null;
}
