import { type BuildRequest, type Layout, type Slot, UserError, type Warning } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { columnsIgnored } from "../diagnostics/index.ts";
import { listOf, quote } from "../diagnostics/wording.ts";
import { splittingOf } from "../split/index.ts";
import { fitAutomatic } from "./automatic/index.ts";
import { assemble, type Encoded, type TrainingPart } from "./automatic/pieces.ts";
import type { Field } from "./fields.ts";
import type { Label } from "./labelling.ts";
import type { FittedSteps } from "./steps.ts";

/** A category index with more values than this is left to the trees as an ordered number. */
const MOST_GIVEN_CATEGORIES = 64;

export interface Build {
  request: BuildRequest;
  label: Label;
  layouts: Layout[];
}

/** How the columns that the steps leave become the feature vector of each layout. */
export interface Encodings {
  layouts: Map<Layout, Encoded>;
  /** The columns that the encodings take. */
  used: Field[];
  /** Ids of the used text columns that are no categories. */
  freeTexts: Set<string>;
  /** All the categories that training has in a column, by its id. */
  known: Map<string, string[]>;
  /** The categories that are told apart, by the user's column. */
  categories: Map<string, string[]>;
  warnings: Warning[];
}

function givenSlots({ slots = [] }: Field, rows: number): Slot[] {
  // Spark's trees refuse more categories than rows.
  const most = Math.min(MOST_GIVEN_CATEGORIES, rows);
  return slots.map(({ categories, ...slot }) =>
    categories && categories <= most ? { ...slot, categories } : slot,
  );
}

export function asGiven(vector: Field, rows: number): Encodings {
  const encoded = { encoding: { vector: vector.id }, forTraining: null, slots: givenSlots(vector, rows) };
  const layouts = new Map<Layout, Encoded>([["given", encoded]]);
  return {
    layouts,
    used: [vector],
    freeTexts: new Set(),
    known: new Map(),
    categories: new Map(),
    warnings: [],
  };
}

export async function automatically(
  { fields, label, unusable }: Omit<FittedSteps, "part">,
  build: Build,
  training: Pick<TrainingPart, "part" | "counts" | "tableRows">,
  ctx: TaskContext,
): Promise<Encodings> {
  const excluded = new Set([build.label.name, ...(build.request.exclude ?? [])]);
  const { group_by, weight_column } = build.request;
  const isKey = (name: string): boolean => name === group_by || name === weight_column;
  const allowed = fields.filter(({ name, origin }) => !excluded.has(name) && !isKey(name) && !isKey(origin));
  const wanted = build.layouts.filter((layout) => layout !== "given");
  const isLabel = ({ origin }: Field): boolean => origin === label?.origin;
  const automatic = await fitAutomatic(
    allowed.filter((field) => !isLabel(field)),
    { ...training, target: build.label, splitting: splittingOf(build.request), layouts: wanted },
    ctx,
  );
  const ignored = [
    ...allowed.filter(isLabel).map(({ name }) => ({ name, reason: "the label in another form" })),
    ...unusable.filter((name) => !excluded.has(name)).map((name) => ({ name, reason: "of no usable type" })),
    ...automatic.ignored,
  ];
  const { used } = automatic;
  if (used.length === 0) {
    const why =
      ignored.length > 0
        ? `: ${listOf(ignored.map(({ name, reason }) => `${quote(name)} is ${reason}`))}`
        : "";
    throw new UserError(
      "no_features",
      `No column besides the label is left to learn from${why}. Add columns that vary with the label, or exclude fewer.`,
    );
  }
  const counted = used.flatMap((field) => {
    const found = automatic.categories.get(field.id);
    return found ? [{ field, keys: found.counts.map(({ key }) => key), isComplete: found.isComplete }] : [];
  });
  return {
    layouts: new Map(wanted.map((layout) => [layout, assemble(automatic.pieces[layout])])),
    used,
    freeTexts: new Set(
      used.filter(({ id, type }) => type === "text" && !automatic.categories.has(id)).map(({ id }) => id),
    ),
    known: new Map(counted.filter(({ isComplete }) => isComplete).map(({ field, keys }) => [field.id, keys])),
    categories: new Map(counted.map(({ field, keys }) => [field.origin, keys])),
    warnings: columnsIgnored(ignored),
  };
}
