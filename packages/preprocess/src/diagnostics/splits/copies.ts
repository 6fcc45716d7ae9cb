import type { Warning } from "@modelbuilder/contracts";
import { agreeing, codesOf, type Lots, lotsOf } from "../lots.ts";
import { permutation, seeded } from "../quick-model/random.ts";
import { type Split, Trial } from "../quick-model/trial.ts";
import { COPIES, isWhole, type Sample, type Subject } from "../sample.ts";
import { percent } from "../wording.ts";
import { bothFigures, exposureOf, flatters, gapBetween } from "./gap.ts";

/** Fewer repeated rows than this cannot move a score. */
const FEWEST = { rows: 5, share: 0.01 };
/** Of the rows that repeat the features of another, the share that must repeat its label too. */
const LEAST_AGREEMENT = 0.9;
const CERTAINTY = 2;
/** From this exposure on, the copies are mostly among the scored rows. */
const CONCENTRATED = 1.5;

const repeats = ({ of, sizes }: Lots): number => of.length - sizes.length;

/** The columns with their values dealt anew within each class, so that rows are equal by chance alone. */
function* reshuffled({ used, labels }: Sample, hasClasses: boolean): Generator<Int32Array> {
  const random = seeded(4);
  const own = lotsOf(labels);
  const rowsOf: number[][] = hasClasses ? own.sizes.map(() => []) : [[]];
  for (const [row, lot] of own.of.entries()) rowsOf[hasClasses ? lot : 0]?.push(row);
  yield own.of;
  for (const { values } of used.filter(({ aspect }) => !aspect)) {
    const [codes, dealt] = [lotsOf(values).of, new Int32Array(labels.length)];
    for (const rows of rowsOf) {
      permutation(rows.length, random).forEach((from, to) => {
        dealt[rows[to] as number] = codes[rows[from] as number] as number;
      });
    }
    yield dealt;
  }
}

/** Separate cases can look alike, and then new rows will too. Copies are more than chance makes, and agree in their label. */
function hasCopies(trial: Trial): boolean {
  const { sample, target } = trial;
  const count = sample.labels.length;
  const copies = repeats(trial.lotsBy(COPIES));
  if (copies < Math.max(FEWEST.rows, FEWEST.share * sample.folds.filter((fold) => fold >= 0).length))
    return false;
  const alike = repeats(agreeing(codesOf(sample.used.map(({ values }) => values)), count));
  const byChance = repeats(agreeing(reshuffled(sample, target.outputs > 1), count));
  return copies >= LEAST_AGREEMENT * alike && copies >= 2 * byChance;
}

function adviceFor({ request, scoring, sample }: Subject): Pick<Warning, "cure"> & { advice: string } {
  if (request.preprocessor_code !== undefined) {
    return { advice: "drop them before the script splits the table, and oversample only features_training" };
  }
  if (scoring === "given") return { advice: "take them out of the evaluation table" };
  const named = [request.group_by, request.time_column, request.weight_column];
  const isTelling = ({ name, values }: Sample["unused"][number]): boolean =>
    !named.includes(name) && values.some((value) => value !== values[0]);
  const unused = sample.unused.filter(isTelling).map(({ name }) => name);
  const exclude = [...new Set([...(request.exclude ?? []), ...unused])];
  if (exclude.length === (request.exclude ?? []).length) {
    return { advice: 'set "drop_duplicates": true', cure: { drop_duplicates: true } };
  }
  return {
    advice: `set "drop_duplicates": true and "exclude": ${JSON.stringify(exclude)}`,
    cure: { drop_duplicates: true, exclude },
  };
}

/** Null where the table has no copies. They get a warning if they flatter the score. */
export async function findCopies(subject: Subject, whole: Trial, split: Split): Promise<Warning[] | null> {
  const trial = isWhole(subject)
    ? whole
    : new Trial(await subject.draw({ key: COPIES }), subject.label.classes.length);
  if (!hasCopies(trial)) return null;
  const lots = trial.lotsBy(COPIES);
  const [here, honest] = [
    await trial.run(split),
    await trial.run({ ...split, together: [...split.together, COPIES] }),
  ];
  const exposure = exposureOf(subject, trial.sample, lots);
  // An evaluation table that was copied from the training table would be lost among all the other rows.
  const isCounted = (at: number): boolean =>
    exposure < CONCENTRATED || (trial.sample.folds[Math.floor(at / trial.target.outputs)] as number) >= 0;
  const counted = honest.predictions.map((value, at) => (isCounted(at) ? value : Number.NaN));
  const gap = gapBetween(trial.target, here.predictions, counted, exposure);
  if (!flatters(gap, CERTAINTY)) return [];
  const { count, scored } = await subject.countCopies();
  if (count === 0) return [];
  const { advice, cure } = adviceFor(subject);
  const message =
    `The score leans on copies: ${count.toLocaleString("en-US")} of the ${scored.toLocaleString("en-US")} evaluation rows ` +
    `(${percent(count / scored)}) equal a training row in the label and in every column that is used. ` +
    `${bothFigures(gap, "rows of which it has seen no copy")} Unless new rows will repeat these too, ${advice}.`;
  return [{ code: "duplicate_rows", message, count, ...(cure && { cure }) }];
}
