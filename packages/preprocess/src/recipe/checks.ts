import type { Warning } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { unseenCategories } from "../diagnostics/index.ts";
import { listOf, quote } from "../diagnostics/wording.ts";
import { countCategories } from "./automatic/categories.ts";
import type { Fitted, Prepared } from "./fit.ts";

/** Features that the steps compute from the label, whether or not one of them gives it away. */
export function findDerived({ inputs, used, steps, labelId }: Fitted, label: string): Warning[] {
  const id = inputs.find(({ name }) => name === label)?.id ?? "";
  // Sources are the table's own columns, so a label that a step made is followed through the later steps.
  const derived = new Set([labelId]);
  for (const step of steps) {
    if (step.op === "sql") continue;
    const read = "inputs" in step ? step.inputs.map((input) => input.id) : [step.input];
    if (read.some((input) => derived.has(input))) derived.add(step.output);
  }
  const names = used
    .filter((field) => derived.has(field.id) || field.sources.includes(id))
    .map(({ name }) => name);
  if (names.length === 0) return [];
  return [
    {
      code: "label_leak",
      message:
        `The steps compute ${listOf(names.map(quote))} from the label ${quote(label)}, which a row to predict ` +
        "does not have, so the scores cannot be trusted. Keep the label, and all that is made of it, out of the features.",
      columns: [label, ...names],
    },
  ];
}

export interface KnownColumn {
  id: string;
  name: string;
  categories: string[];
}

export function knownColumns({ inputs, used, known }: Fitted): KnownColumn[] {
  const names = new Map([...inputs, ...used].map(({ id, name }) => [id, name]));
  return [...known].map(([id, categories]) => ({ id, name: names.get(id) ?? id, categories }));
}

export async function checkUnseen(
  known: KnownColumn[],
  inputs: { id: string }[],
  { staged, made }: Prepared,
  ctx: TaskContext,
): Promise<Warning[]> {
  const own = new Set(inputs.map(({ id }) => id));
  const ids = known.map(({ id }) => id);
  const counted = new Map([
    ...(await countCategories(
      staged,
      ids.filter((id) => own.has(id)),
      ctx,
    )),
    ...(await countCategories(
      made,
      ids.filter((id) => !own.has(id)),
      ctx,
    )),
  ]);
  return unseenCategories(
    known.map(({ id, name, categories }) => {
      const seen = new Set(["", ...categories]);
      const unseen = counted.get(id)?.counts.filter(({ key }) => !seen.has(key)) ?? [];
      const count = unseen.reduce((sum, category) => sum + category.count, 0);
      return { name, count, examples: unseen.map(({ key }) => key) };
    }),
  );
}
