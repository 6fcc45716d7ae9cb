import { columnTypeSchema } from "@modelbuilder/contracts";
import type { Answers } from "@modelbuilder/engine";
import { type FittedStep, fittedStepSchema, lowerStep } from "@modelbuilder/scoring";
import { z } from "zod";
import { Layer } from "./layer.ts";
import * as sql from "./sql.ts";
import { type SparkStage, select, statement } from "./stage.ts";

type SqlStep = Extract<FittedStep, { op: "sql" }>;

/** The statement sees the columns under the user's names, and what it makes gets ids again. */
function sqlStages(step: SqlStep, kept: string[]): SparkStage[] {
  const made = ({ name, type }: SqlStep["outputs"][number]): string => {
    if (type === "integer") return sql.wholeOrFraction(sql.name(name));
    return type ? sql.clean(sql.name(name), type) : sql.name(name);
  };
  return [
    select([...step.inputs.map(({ id, name }) => `${id} AS ${sql.name(name)}`), ...kept]),
    statement(step.statement),
    select([...step.outputs.map((output) => `${made(output)} AS ${output.id}`), ...kept]),
  ];
}

/** `kept` are columns of ours that a sql step must pass on. */
export function stepStages(steps: FittedStep[], kept: string[] = []): SparkStage[] {
  const stages: SparkStage[] = [];
  let layer = new Layer();
  for (const step of steps) {
    const inputs = "input" in step ? [step.input] : step.inputs.map(({ id }) => id);
    if (step.op === "sql" || inputs.some((id) => layer.outputs.has(id))) {
      stages.push(...layer.stages());
      layer = new Layer();
    }
    if (step.op === "sql") stages.push(...sqlStages(step, kept));
    else layer.add(step.output, lowerStep(step));
  }
  return [...stages, ...layer.stages()];
}

const stagesQuestion = z.object({ steps: z.array(fittedStepSchema), kept: z.array(z.string()) });
const keysQuestion = z.array(z.object({ id: z.string(), type: columnTypeSchema }));

/** What the engine's recipe/stages.py asks for, as it fits each step on the result of those before it. */
export const STEP_ANSWERS: Answers = {
  stages(question) {
    const { steps, kept } = stagesQuestion.parse(question);
    return stepStages(steps, kept);
  },
  category_keys: (question) => keysQuestion.parse(question).map(({ id, type }) => sql.categoryKey(id, type)),
};
