import {
  COLUMN_TYPES,
  type LocalTable,
  type Step,
  suggest,
  UserError,
  type Warning,
} from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { rowsDropped } from "../diagnostics/index.ts";
import type { PreprocessInput } from "../types.ts";
import { withoutCopies } from "./copies.ts";
import { inputsOf } from "./fields.ts";
import {
  type Answers,
  asWritten,
  joinedAnswers,
  type Label,
  type LabelColumn,
  type Labelled,
  labelOther,
  labelTraining,
  noAnswers,
  ownAnswers,
  type Training,
  withoutSpare,
} from "./labelling.ts";
import type { Part } from "./parts.ts";
import { relabelled } from "./relabel.ts";
import { filledColumn, type Role, stage, unlabelled } from "./source.ts";
import { applySteps, fitSteps, neededBy } from "./steps.ts";

export interface Tables {
  training: Training;
  evaluation: Labelled | null;
  test: Labelled | null;
}

interface Labeller {
  label: LabelColumn;
  training: Answers;
  other(table: LocalTable, role: Role, label: Label): Promise<Answers | null>;
  warnings: Warning[];
}

function unknownLabel(name: string, choices: string[]): UserError {
  return new UserError(
    "unknown_column",
    `There is no column "${name}" to use as the label. ${suggest(name, choices)}`,
  );
}

function checked({ name, type }: LabelColumn): LabelColumn {
  if (type !== "vector" && COLUMN_TYPES.includes(type)) return { name, type };
  throw new UserError(
    "invalid_label",
    `The label "${name}" holds lists, and a class is one value. Choose another.`,
  );
}

function fromColumn(table: LocalTable, name: string): Labeller {
  const column = table.columns.find((candidate) => candidate.name === name);
  if (!column)
    throw unknownLabel(
      name,
      table.columns.map((other) => other.name),
    );
  const label = checked(column);
  return {
    label,
    training: ownAnswers(table, "training", label) ?? noAnswers(table, "training"),
    other: async (other, role, fitted) => ownAnswers(other, role, fitted),
    warnings: [],
  };
}

/** The split needs every row's class, so steps that make the label or drop rows first run on the whole table. */
async function fromSteps(
  table: LocalTable,
  name: string,
  steps: Step[],
  ctx: TaskContext,
): Promise<Labeller> {
  const inputs = inputsOf(table);
  const whole = await stage([unlabelled(table, "training")], inputs, ctx);
  const fitted = await fitSteps(whole, { inputs, steps, label: name, wants_label: true }, ctx);
  const warnings = rowsDropped("The steps", "training", table.rows - fitted.part.rows, table.rows);
  if (!fitted.label) throw unknownLabel(name, fitted.names);
  const { id } = fitted.label;
  if (inputs.some((input) => input.id === id)) {
    const own = fromColumn(table, name);
    const isWhole = fitted.part.rows === table.rows;
    return isWhole ? own : { ...own, training: joinedAnswers(own.training, fitted.part, null), warnings };
  }
  const [made] = fitted.fields;
  if (!made) {
    throw new UserError("invalid_step", `A sql step leaves out the label "${name}". Add it to the SELECT.`);
  }
  const needed = neededBy([id], inputs, fitted.steps);
  const sources = inputs.filter((input) => made.sources.includes(input.id));
  const original = fitted.originals[id] ?? id;
  const maker = fitted.steps.find((step) => step.op !== "sql" && step.output === original);
  const answersIn = (rows: LocalTable, role: Role, part: Part): Answers => {
    const answers = joinedAnswers(noAnswers(rows, role), part, made);
    return maker?.op === "index" ? withoutSpare(answers, maker.labels.length, sources) : answers;
  };
  return {
    label: { ...checked(made), isCoded: maker?.op === "index" || maker?.op === "bucketize" },
    training: answersIn(table, "training", fitted.part),
    other: async (other, role, label) => {
      if (!sources.every((source) => filledColumn(other, source.name))) return ownAnswers(other, role, label);
      const staged = await stage([unlabelled(other, role)], needed.inputs, ctx);
      const answers = answersIn(other, role, await applySteps(staged, needed.steps, [id], ctx));
      return label.type === "text" ? asWritten(answers) : answers;
    },
    warnings,
  };
}

/** Gives each row of a build's tables its label: the index of its class, or the number. */
export async function labelTables(input: PreprocessInput, ctx: TaskContext): Promise<Tables> {
  const { label: name, steps = [], relabel } = input.request;
  if (name === undefined) throw new UserError("invalid_request", 'Name the column to predict in "label".');
  const dependsOnSteps =
    !input.training.columns.some((column) => column.name === name) ||
    steps.some((step) => step.op === "sql" || (step.op === "bucketize" && step.columns.includes(name)));
  const labeller =
    steps.length > 0 && dependsOnSteps
      ? await fromSteps(input.training, name, steps, ctx)
      : fromColumn(input.training, name);
  const mended = await withoutCopies(relabelled(labeller.training, labeller.label, relabel), input, ctx);
  const training = await labelTraining(mended.answers, labeller.label, input.request, ctx);
  training.warnings.unshift(...labeller.warnings, ...mended.warnings);
  const other = async (table: LocalTable | null, role: Role): Promise<Labelled | null> => {
    if (!table) return null;
    const answers = (await labeller.other(table, role, training.label)) ?? noAnswers(table, role);
    return labelOther(relabelled(answers, training.label, relabel), training.label, ctx);
  };
  return {
    training,
    evaluation: await other(input.evaluation, "evaluation"),
    test: await other(input.test, "test"),
  };
}
