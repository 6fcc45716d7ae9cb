import type { Warning } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { inGroups, parquetSource } from "@modelbuilder/tables";
import {
  findLeaks,
  findSkew,
  type SampleColumn,
  sampleRows,
  unseenCategories,
} from "../diagnostics/index.ts";
import { markerWords } from "../diagnostics/marker-words.ts";
import { listOf, quote } from "../diagnostics/wording.ts";
import { slotSql } from "../queries.ts";
import { countCategories } from "./automatic/categories.ts";
import { type Field, fieldOf } from "./fields.ts";
import type { Fitted, Prepared } from "./fit.ts";
import { ROW, readingSql, sampleColumns } from "./parts.ts";

const PROBES_AT_ONCE = 3000;
const LONGEST_READ_FOR_WORDS = 10_000;
const LONGEST_SAMPLED = 200;

interface Probe extends Omit<SampleColumn, "values"> {
  sql: string;
  /** Of a text, the words that are features. */
  words?: Set<string>;
}

function probesOf({ id, name, type, size = 0 }: Field, freeTexts: Set<string>): Probe[] {
  if (freeTexts.has(id))
    return [{ name, kind: "category", sql: `CASE WHEN ${id} IS NOT NULL THEN 'present' END` }];
  if (type === "text") return [{ name, kind: "category", sql: `left(${id}, ${LONGEST_SAMPLED})` }];
  if (type !== "vector") {
    const part = type === "date" || type === "timestamp" ? "time" : undefined;
    return [{ name, kind: "number", sql: readingSql({ column: id, part }) }];
  }
  return Array.from({ length: size }, (_, part) => ({
    name: `${name}[${part}]`,
    kind: "number",
    sql: readingSql({ column: id, part }),
  }));
}

/** The used source columns, and what steps made that none of those stands for. */
function chooseProbes({ inputs, used, layouts, freeTexts }: Fitted): Probe[] {
  const sources = inputs.filter(({ optional }) => !optional).map(fieldOf);
  const covered = new Set(sources.map(({ name }) => name));
  const isGiven = layouts.has("given");
  const made = used.flatMap((field): Probe[] => {
    if (!isGiven) return covered.has(field.origin) ? [] : probesOf(field, freeTexts);
    const { id, slots = [] } = field;
    return slots.flatMap(({ name, column }, at): Probe[] => {
      return covered.has(column) ? [] : [{ name, kind: "number", sql: slotSql(at, id) }];
    });
  });
  return [...sources.flatMap((field) => probesOf(field, freeTexts)), ...made];
}

/** What automatic preprocessing reads from a column besides its value: the parts of a date, and words. */
function aspectProbes({ used, layouts }: Fitted): Probe[] {
  const runs = [...layouts.values()].flatMap(({ encoding }) =>
    "vector" in encoding ? [] : encoding.indicators,
  );
  const wordRuns = runs.flatMap((run) => (run.kind === "words" ? [run] : []));
  return used.flatMap(({ id, name, type }): Probe[] => {
    if (type === "date" || type === "timestamp") {
      return (["month", "weekday", "hour"] as const).map((part) => ({
        name,
        aspect: `its ${part}`,
        kind: "number",
        sql: readingSql({ column: id, part }),
      }));
    }
    const words = new Set(wordRuns.flatMap(({ column, keys }) => (column === id ? keys : [])));
    return words.size > 0
      ? [{ name, kind: "category", sql: `left(${id}, ${LONGEST_READ_FOR_WORDS})`, words }]
      : [];
  });
}

async function sample(
  { staged, made }: Prepared,
  probes: Probe[],
  share: string | number,
  ctx: TaskContext,
): Promise<{ columns: SampleColumn[]; labels: number[] }> {
  const [before, after] = [staged, made].map(({ path }) => parquetSource(path));
  const joined = `(SELECT * FROM ${before} AS staged JOIN ${after} AS made USING (${ROW}) ORDER BY ${ROW})`;
  const from = staged === made ? `${before}` : joined;
  const expressions = ["label", ...probes.map(({ sql }) => sql)];
  const [labels, ...values] = await sampleColumns<number | string | null>(from, expressions, share, ctx);
  const columns = probes.map(({ name, aspect, kind, words }, at) => {
    const column = { name, aspect, kind, values: values[at] ?? [] };
    return words ? markerWords(column, words, labels as number[]) : column;
  });
  return { columns, labels: labels as number[] };
}

/** Features that the steps compute from the label, whether or not one of them gives it away. */
function findDerived({ inputs, used, steps, labelId }: Fitted, label: string): Warning[] {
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

export async function checkLeaks(fitted: Fitted, label: string, ctx: TaskContext): Promise<Warning[]> {
  const all = [...chooseProbes(fitted), ...aspectProbes(fitted)].filter(({ name }) => name !== label);
  const warnings = findDerived(fitted, label);
  for (const probes of inGroups(all, PROBES_AT_ONCE)) {
    const each = sampleRows(probes.length) / fitted.counts.length;
    const shares = fitted.counts.map((count) => Math.min(1, Math.max(10, each) / Math.max(1, count)));
    const share = `([${shares}]::DOUBLE[])[label::INTEGER + 1]`;
    const { columns, labels } = await sample(fitted, probes, share, ctx);
    warnings.push(...findLeaks(columns, labels, label));
  }
  return warnings;
}

export async function checkSkew(fitted: Fitted, test: Prepared, ctx: TaskContext): Promise<Warning[]> {
  const warnings: Warning[] = [];
  for (const probes of inGroups(chooseProbes(fitted), PROBES_AT_ONCE)) {
    const of = (rows: Prepared): ReturnType<typeof sample> =>
      sample(rows, probes, sampleRows(probes.length) / rows.made.rows, ctx);
    warnings.push(...findSkew((await of(fitted)).columns, (await of(test)).columns));
  }
  return warnings;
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
