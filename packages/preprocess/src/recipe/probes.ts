import type { SampleColumn } from "../diagnostics/index.ts";
import { slotSql } from "../queries.ts";
import { type Field, fieldOf } from "./fields.ts";
import type { Fitted } from "./fit.ts";
import { readingSql } from "./parts.ts";

const LONGEST_READ_FOR_WORDS = 10_000;
const LONGEST_SAMPLED = 200;

/** How to read one column of a sample from the field `id`. */
export interface Probe extends Omit<SampleColumn, "values"> {
  id: string;
  sql: string;
}

export function probesOf({ id, name, type, size = 0 }: Field, freeTexts = new Set<string>()): Probe[] {
  if (freeTexts.has(id))
    return [{ id, name, kind: "category", sql: `CASE WHEN ${id} IS NOT NULL THEN 'present' END` }];
  if (type === "text") return [{ id, name, kind: "category", sql: `left(${id}, ${LONGEST_SAMPLED})` }];
  if (type === "date" || type === "timestamp") {
    return [{ id, name, kind: "number", time: type, sql: readingSql({ column: id, part: "time" }) }];
  }
  if (type !== "vector") return [{ id, name, kind: "number", sql: readingSql({ column: id }) }];
  return Array.from({ length: size }, (_, part) => ({
    id,
    name: `${name}[${part}]`,
    kind: "number",
    isDerived: true,
    sql: readingSql({ column: id, part }),
  }));
}

/** The used source columns, and what steps made that none of those stands for. */
export function usedProbes({ inputs, used, layouts, freeTexts }: Fitted): Probe[] {
  const sources = inputs.filter(({ optional }) => !optional).map(fieldOf);
  const covered = new Set(sources.map(({ name }) => name));
  const isGiven = layouts.has("given");
  const made = used.flatMap((field): Probe[] => {
    if (!isGiven) return covered.has(field.origin) ? [] : probesOf(field, freeTexts);
    const { id, slots = [] } = field;
    return slots.flatMap(({ name, column }, at): Probe[] => {
      return covered.has(column) ? [] : [{ id, name, kind: "number", sql: slotSql(at, id) }];
    });
  });
  return [
    ...sources.flatMap((field) => probesOf(field, freeTexts)),
    ...made.map((probe) => ({ ...probe, isDerived: true })),
  ];
}

/** What automatic preprocessing reads from a column besides its value: the parts of a date, and words. */
export function aspectProbes({ used, layouts }: Fitted): Probe[] {
  const runs = [...layouts.values()].flatMap(({ encoding }) =>
    "vector" in encoding ? [] : encoding.indicators,
  );
  const wordRuns = runs.flatMap((run) => (run.kind === "words" ? [run] : []));
  return used.flatMap(({ id, name, type }): Probe[] => {
    if (type === "date" || type === "timestamp") {
      return (["month", "weekday", "hour"] as const).map((part) => ({
        id,
        name,
        aspect: `its ${part}`,
        kind: "number",
        sql: readingSql({ column: id, part }),
      }));
    }
    const words = new Set(wordRuns.flatMap(({ column, keys }) => (column === id ? keys : [])));
    return words.size > 0
      ? [{ id, name, kind: "category", sql: `left(${id}, ${LONGEST_READ_FOR_WORDS})`, words }]
      : [];
  });
}
