import type { Warning } from "@modelbuilder/contracts";
import { agreeing, type Lots } from "../lots.ts";
import { MISSING } from "../quick-model/inputs.ts";
import { type Split, Trial } from "../quick-model/trial.ts";
import { COPIES, columnNamed, indices, isMissing, mean, type SampleColumn, type Subject } from "../sample.ts";
import { quote } from "../wording.ts";
import { bothFigures, exposureOf, flatters, type Gap, gapBetween, splitCure } from "./gap.ts";
import { type Likeness, labelLikeness, likeness } from "./likeness.ts";
import { isNamedAsId, isNamedAsTime } from "./names.ts";

/** With fewer values a column is a category, unless it is left out of the features or named as an id. */
const FEWEST_VALUES = { category: 20, id: 8 };
/** A value that has more of the rows than this is a default, and no entity. */
const LARGEST_SHARE = 0.3;
const FEWEST_REPEATS = 20;
/** A category with more rows to a value than this is likely to have the same values in new rows. */
const MOST_ROWS_EACH = 20;
/** The share of a column's variance that lies between entities, from which it tells them apart. */
const TELLING = 0.8;
const MOST_COMPARED = 20;
/** A column that may be a mere category needs a gap this many times as wide. */
const WIDER = 1.5;
const MOST_TRIED = 2;
/** A sample of a large table is drawn to have about this many rows of each entity. */
const ROWS_DRAWN_EACH = 12;
/** In standard errors: labels that are alike within entities, a gap beside those, and a gap alone. */
const CERTAINTY = { labels: 3, supported: 1.5, alone: 4 };

interface Suspect {
  name: string;
  /** Whether nothing but naming an entity would explain the column. */
  isId: boolean;
  /** About how many rows of the table share a row's value. */
  rowsEach: number;
  /** Whether the sample has too few rows of one entity to judge by. */
  isThin: boolean;
  labels: Likeness;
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
function suspectOf(subject: Subject, trial: Trial, column: SampleColumn): Suspect | null {
  const { name, kind, values } = column;
  if (column.aspect || column.time || column.words || column.isDerived) return null;
  if (kind === "number" && isNamedAsTime(name)) return null;
  const isCode = kind === "category" || values.every((value) => isMissing(value) || Number.isInteger(value));
  const lots = trial.lotsBy(name);
  const isId = isCode && (isNamedAsId(name) || isLeftOut(trial, column));
  const { sizes } = lots;
  if (
    sizes.length < FEWEST_VALUES[isId ? "id" : "category"] ||
    Math.max(...sizes) > LARGEST_SHARE * values.length
  )
    return null;

  const others = mean(Array.from(lots.of, (lot) => (sizes[lot] as number) - 1));
  const rowsEach = 1 + (others * subject.rows) / values.length;
  const isThin = values.length < subject.rows && others < ROWS_DRAWN_EACH / 3;
  const isScarce = values.length - sizes.length < FEWEST_REPEATS;
  if (isScarce)
    return isThin && isId ? { name, isId, rowsEach, isThin, labels: { share: 0, certainty: 0 } } : null;

  const numbers = new Float64Array(sizes.length);
  const order = indices(sizes.length);
  if (kind === "number" && !isNamedAsId(name)) {
    for (const [row, lot] of lots.of.entries()) numbers[lot] = Number(values[row]) || 0;
    order.sort((a, b) => (numbers[a] as number) - (numbers[b] as number));
  }
  const labels = labelLikeness(trial.target, lots, order);
  const suspect = { name, isId, rowsEach, isThin, labels };
  const areAlike = labels.certainty >= CERTAINTY.labels;
  if (isId)
    return areAlike || isThin || labels.certainty >= 1 || countTelling(trial, name, lots, order) > 0
      ? suspect
      : null;
  // A measurement that names an entity repeats in most rows, and not only in a few copies or at zero.
  if (!areAlike || (!isCode && sizes.length > values.length / 2)) return null;
  const isMarked = countTelling(trial, name, lots, order) >= (kind === "category" ? 1 : 2);
  return isMarked || (isCode && (areNewInTest(subject, column) ?? rowsEach <= MOST_ROWS_EACH))
    ? suspect
    : null;
}

/** With `group_by` set, only a column that holds its groups whole can take its place. */
function holdsGroups({ request }: Subject, trial: Trial, name: string): boolean {
  if (request.group_by === undefined) return true;
  const [groups, lots] = [trial.lotsBy(request.group_by), trial.lotsBy(name)];
  const both = agreeing([groups.of, lots.of], lots.of.length);
  return both.sizes.length === groups.sizes.length && lots.sizes.length < groups.sizes.length;
}

function warningOf(subject: Subject, name: string, gap: Gap): Warning {
  const { advice, cure } = splitCure(subject, "group_by", name);
  const isUnused = subject.sample.unused.some((column) => column.name === name);
  const message =
    `The score leans on ${quote(name)}: rows that share its value are both learnt from and scored` +
    `${isUnused ? ", and the other columns give it away though it is no feature" : ""}. ` +
    `${bothFigures(gap, `values of ${quote(name)} that it has not seen`)} If the model is meant for new ones, ${advice}.`;
  return { code: "group_leak", message, columns: [name], ...(cure && { cure }) };
}

/**
 * The column of entities that a random split would lean on most. It gets a warning unless the build's own split
 * keeps them apart.
 */
export async function findEntity(
  subject: Subject,
  whole: Trial,
  split: Split,
): Promise<{ name: string; warnings: Warning[] } | null> {
  const { request, sample, label } = subject;
  const suspects = [...sample.unused, ...sample.used]
    .filter(({ name }) => name !== request.time_column && name !== request.weight_column)
    .flatMap((column) => suspectOf(subject, whole, column) ?? [])
    .filter(({ name }) => holdsGroups(subject, whole, name))
    .sort((a, b) => Number(b.isId) - Number(a.isId) || b.labels.certainty - a.labels.certainty);
  for (const sampled of suspects.slice(0, MOST_TRIED)) {
    const { name, isId, isThin, rowsEach } = sampled;
    const thinning = Math.min(1, ROWS_DRAWN_EACH / rowsEach);
    const trial = isThin
      ? new Trial(await subject.draw({ key: name, thinning }), label.classes.length)
      : whole;
    const column = columnNamed(trial.sample, name) as SampleColumn;
    const suspect = isThin ? suspectOf({ ...subject, rows: column.values.length }, trial, column) : sampled;
    if (!suspect) continue;
    // An id is the better account of copies that share it. Any other column must explain more than they do.
    const together = split.together.filter((key) => !(isId && key === COPIES));
    const here = await trial.run({ ...split, together });
    const honest = await trial.run({ ...split, together: [...together, name] });
    const lots = trial.lotsBy(name);
    const areAlike = suspect.labels.certainty >= CERTAINTY.labels;
    const leans = (gap: Gap): boolean =>
      flatters(gap, areAlike ? CERTAINTY.supported : CERTAINTY.alone, isId ? 1 : WIDER);
    const gapAt = (exposure: number): Gap =>
      gapBetween(trial.target, here.predictions, honest.predictions, exposure);
    if (!leans(gapAt(1))) continue;
    const gap = gapAt(exposureOf(subject, trial.sample, lots));
    return { name, warnings: leans(gap) ? [warningOf(subject, name, gap)] : [] };
  }
  return null;
}
