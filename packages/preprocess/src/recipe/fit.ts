import { type BuildRequest, suggest, UserError, type Warning } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import type { FittedStep, RecipeInput } from "@modelbuilder/scoring";
import { amount } from "../diagnostics/wording.ts";
import { queryRows } from "../queries.ts";
import { refuseAsFeatures } from "../split/index.ts";
import { spellingsOf } from "./conform.ts";
import { asGiven, automatically, type Build, type Encodings } from "./encodings.ts";
import { fieldOf, inputsOf } from "./fields.ts";
import { countClasses, type Part } from "./parts.ts";
import { type Source, stage, view } from "./source.ts";
import { type FittedSteps, fitSteps, neededBy } from "./steps.ts";

/** Rows before the steps and after them. */
export interface Prepared {
  staged: Part;
  made: Part;
}

/** Preprocessing fitted to one training part. With each layout's encoding, it is a recipe. */
export interface Fitted extends Prepared, Omit<Encodings, "categories"> {
  inputs: RecipeInput[];
  steps: FittedStep[];
  /** The id of the column that holds the label, which a step may have made. */
  labelId: string | null;
  /** Rows of each class. */
  counts: number[];
}

function checkExcluded({ exclude = [], steps = [] }: BuildRequest, names: string[]): void {
  const choices = new Set(names);
  for (const name of exclude) {
    if (!choices.has(name)) {
      throw new UserError(
        "unknown_column",
        `There is no column "${name}" to exclude. ${suggest(name, [...choices])}`,
      );
    }
    if (
      steps.some(
        (step) => step.op === "vector_assembler" && step.output === "features" && step.columns.includes(name),
      )
    ) {
      throw new UserError(
        "invalid_request",
        `The column "${name}" is in "exclude", but a vector_assembler step makes it a feature. Remove it from one of them.`,
      );
    }
  }
}

const AT_RANDOM = /\b(?:rand|randn|random|uniform|uuid)\s*\(|\btablesample\b/i;

/** Every row of a training part has passed the steps once, as part of the whole table. */
export function checkDroppedAgain(steps: FittedStep[], count: number): Warning[] {
  if (count === 0) return [];
  const cure = "Do that beforehand, with a transform job.";
  if (steps.some((step) => step.op === "sql" && AT_RANDOM.test(step.statement))) {
    throw new UserError(
      "invalid_step",
      `A sql step draws a random sample, which a build would draw again from each part and from the rows to predict. ${cure}`,
    );
  }
  const message =
    `The steps dropped ${amount(count, "more row")} when they ran on the training part alone, as a sql step ` +
    `keeps rows by how they compare with others. ${cure}`;
  return [{ code: "rows_dropped", message, count }];
}

/** Marks the inputs that a table to predict may lack, and gives those that a filter reads a value that passes. */
async function describeInputs(
  inputs: RecipeInput[],
  { label, filters, staged, used }: Pick<FittedSteps, "label" | "filters"> & Pick<Fitted, "staged" | "used">,
  categories: Map<string, string[]>,
  ctx: TaskContext,
): Promise<RecipeInput[]> {
  const required = new Set(used.flatMap(({ sources }) => sources));
  if (label) required.delete(label.id);
  const passing = filters.filter((id) => !required.has(id));
  const sql = `SELECT ${passing.map((id) => `${id}::VARCHAR`)} FROM ${staged.from} LIMIT 1`;
  const [values = []] = passing.length > 0 ? await queryRows<(string | null)[]>(sql, ctx) : [];
  return inputs.map((input) => {
    const spellings = input.type === "text" ? spellingsOf(categories.get(input.name) ?? []) : [];
    return {
      ...input,
      spellings: spellings.length > 0 ? spellings : undefined,
      optional: required.has(input.id) ? undefined : true,
      stand_in: values[passing.indexOf(input.id)] ?? undefined,
    };
  });
}

type Stepped = Omit<FittedSteps, "part"> & { part: Part };

async function runSteps(
  sources: Source[],
  inputs: RecipeInput[],
  { request: { steps }, label }: Build,
  ctx: TaskContext,
): Promise<{ staged: Part; stepped: Stepped }> {
  if (steps?.length) {
    const staged = await stage(sources, inputs, ctx);
    return {
      staged,
      stepped: await fitSteps(staged, { inputs, steps, label: label.name, wants_label: false }, ctx),
    };
  }
  const [part, fields] = [await view(sources, inputs, ctx), inputs.map(fieldOf)];
  const own = fields.find(({ name }) => name === label.name) ?? null;
  const nothing = {
    steps: [],
    names: [],
    given: null,
    unusable: [],
    originals: {},
    filters: [],
    warnings: [],
  };
  return { staged: part, stepped: { ...nothing, fields, label: own, part } };
}

export async function fit(sources: [Source, ...Source[]], build: Build, ctx: TaskContext): Promise<Fitted> {
  const { request, label } = build;
  const { table } = sources[0];
  const all = inputsOf(table);
  const { staged, stepped } = await runSteps(sources, all, build, ctx);
  checkExcluded(request, [...all.map(({ name }) => name), ...stepped.names]);
  const made = stepped.part;
  const dropped = checkDroppedAgain(stepped.steps, staged.rows - made.rows);
  const counts = await countClasses(made, label.classes.length, ctx);
  const tableRows = sources.reduce((sum, source) => sum + source.table.rows, 0);
  const slotColumns = stepped.given?.slots?.map(({ column }) => column) ?? [];
  refuseAsFeatures(request, slotColumns, "a step");
  const { categories, ...encodings } = stepped.given
    ? asGiven(stepped.given, made.rows)
    : await automatically(stepped, build, { part: made, counts, tableRows }, ctx);

  const { inputs, steps } = neededBy(
    encodings.used.map(({ id }) => id),
    all,
    stepped.steps,
  );
  const names = new Map(inputs.map(({ id, name }) => [id, name]));
  for (const step of steps) {
    if (step.op !== "index" || step.type !== "text" || !names.has(step.input)) continue;
    encodings.known.set(step.input, step.labels);
    categories.set(names.get(step.input) ?? "", step.labels);
  }
  return {
    ...encodings,
    inputs: await describeInputs(inputs, { ...stepped, staged, used: encodings.used }, categories, ctx),
    steps,
    labelId: stepped.label?.id ?? null,
    staged,
    made,
    counts,
    warnings: [...dropped, ...stepped.warnings, ...encodings.warnings],
  };
}
