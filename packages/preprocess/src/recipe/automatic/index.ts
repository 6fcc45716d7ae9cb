import type { TaskContext } from "@modelbuilder/engine";
import type { Field } from "../fields.ts";
import { type Categories, countCategories, encodeCategories } from "./categories.ts";
import { encodeNumbers, isSerialNumber } from "./numbers.ts";
import { assemble, joinPieces, type Pieces, type TrainingPart } from "./pieces.ts";
import { survey } from "./survey.ts";
import { encodePresence, encodeWords, judgeText, quarters, type TextKind, whyUnused } from "./text.ts";

export interface Automatic {
  pieces: Pieces;
  used: Field[];
  ignored: { name: string; reason: string }[];
  /** Of the text columns that are used as categories, by id. */
  categories: Map<string, Categories>;
}

interface Choice {
  field: Field;
  pieces: Pieces;
  /** Why it is left out, if it makes no feature. */
  reason: string;
  isSerial?: boolean;
}

/** Chooses how each column becomes features, from the training part alone. */
export async function fitAutomatic(
  fields: Field[],
  training: TrainingPart,
  ctx: TaskContext,
): Promise<Automatic> {
  const { part, tableRows, target, layouts } = training;
  const { numbers, texts, labels } = await survey(part, fields, ctx);
  const classes = target.task === "regression" ? quarters(labels) : labels;
  const kinds = new Map([...texts].map(([field, { values }]) => [field, judgeText(values)]));
  const repeating = [...texts].filter(
    ([field, { isConstant, present }]) =>
      !kinds.get(field)?.isUnique && (!isConstant || present % part.rows > 0),
  );
  const categories = await countCategories(
    part,
    repeating.map(([{ id }]) => id),
    ctx,
  );

  async function choose(field: Field): Promise<Choice> {
    const text = texts.get(field);
    if (!text) {
      const surveys = numbers.get(field) ?? [];
      const rows = { part: part.rows, table: tableRows };
      const isSerial = surveys.some((reading) => isSerialNumber(field, reading, rows));
      const reason = surveys.some(({ present }) => present > 0) ? "a constant" : "empty";
      return {
        field,
        pieces: encodeNumbers(field, surveys, part.rows),
        reason: isSerial ? "a row number or an identifier" : reason,
        isSerial,
      };
    }
    const counted = categories.get(field.id);
    const pieces: Pieces[] = [];
    if (counted) pieces.push(await encodeCategories(field, counted, training, ctx));
    else if (text.present % part.rows > 0) pieces.push(encodePresence(field));
    if (kinds.get(field)?.isProse) pieces.push(encodeWords(field, text.values, classes));
    const sameness = text.present > 0 ? "a constant" : "empty";
    return {
      field,
      pieces: joinPieces(pieces),
      reason: text.isConstant ? sameness : whyUnused(text.values, kinds.get(field) as TextKind),
    };
  }

  const choices: Choice[] = [];
  for (const field of fields) choices.push(await choose(field));
  const useful = choices.filter(({ pieces }) =>
    layouts.every((layout) => assemble(pieces[layout]).slots.length > 0),
  );
  // A column that counts the rows may also be a measurement, and must be one if there is nothing else.
  const chosen = new Set(
    useful.every(({ isSerial }) => isSerial) ? useful : useful.filter(({ isSerial }) => !isSerial),
  );
  for (const choice of choices) if (!chosen.has(choice)) categories.delete(choice.field.id);
  for (const [{ id }, { isProse }] of kinds) {
    const counted = categories.get(id);
    // New sentences are no surprise.
    if (counted && isProse) counted.isComplete = false;
  }
  return {
    pieces: joinPieces([...chosen].map(({ pieces }) => pieces)),
    used: [...chosen].map(({ field }) => field),
    ignored: choices
      .filter((choice) => !chosen.has(choice))
      .map(({ field, reason }) => ({ name: field.name, reason })),
    categories,
  };
}
