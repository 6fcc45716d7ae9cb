import { type Scalar, suggest, UserError } from "@modelbuilder/contracts";
import { makeRoom } from "./beside.ts";
import { withDuckDb } from "./duckdb.ts";
import { columnTypeOf, readFields } from "./schema.ts";
import { quoteName } from "./sql.ts";

const PROBABILITY = "probability";

/** A column of an answer: one of the table's own, or one item of a list. */
export interface PickedColumn {
  name: string;
  source: string;
  /** From 0. */
  item?: number;
}

export interface ColumnChoice {
  probabilities?: "list" | "columns";
  columns?: string[];
}

export function pickSql({ source, item }: PickedColumn): string {
  return item === undefined ? quoteName(source) : `${quoteName(source)}[${item + 1}]`;
}

/** Classes that differ only in case would share a name in Parquet, so the later ones are numbered. */
function probabilityNames(classes: Scalar[]): string[] {
  const taken = new Set<string>();
  return classes.map((value) => {
    let name = `${PROBABILITY}_${value}`;
    for (let number = 2; taken.has(name.toLowerCase()); number++) name = `${PROBABILITY}_${value}_${number}`;
    taken.add(name.toLowerCase());
    return name;
  });
}

function spread(names: string[], classes: Scalar[]): PickedColumn[] {
  const added = probabilityNames(classes);
  const kept = makeRoom(names, added);
  return names.flatMap((source, index): PickedColumn[] =>
    source === PROBABILITY
      ? added.map((name, item) => ({ name, source, item }))
      : [{ name: kept[index] as string, source }],
  );
}

/**
 * The columns that a choice asks for, or undefined for the table as it is. `readClasses` gives the classes
 * of prediction rows, and null for another table.
 */
export async function pickColumns(
  path: string,
  { probabilities, columns }: ColumnChoice,
  readClasses: () => Promise<Scalar[] | null>,
): Promise<PickedColumn[] | undefined> {
  if (probabilities !== "columns" && !columns) return undefined;
  const fields = await withDuckDb((connection) => readFields(connection, path));
  const names = fields.map(({ name }) => name);
  const hasList = fields.some(({ name, type }) => name === PROBABILITY && columnTypeOf(type) === "vector");
  const classes = hasList ? await readClasses() : null;
  if (probabilities === "columns" && !classes?.length) {
    const cause = hasList ? "the classes of these rows are not known" : "these rows have no probabilities";
    throw new UserError(
      "no_probabilities",
      `probabilities=columns is for predictions of classes, but ${cause}.`,
    );
  }
  const own: PickedColumn[] = names.map((name) => ({ name, source: name }));
  const byClass = classes ? spread(names, classes) : own;
  if (!columns) return byClass;
  // Naming one class's probability is enough to ask for it.
  const offered =
    probabilities === "columns" ? byClass : [...own, ...byClass.filter(({ item }) => item !== undefined)];
  const picks = columns.flatMap((wanted) => {
    const found = offered.find(({ name }) => name === wanted);
    if (found) return found;
    if (wanted === PROBABILITY && classes) return offered.filter(({ item }) => item !== undefined);
    const choices = suggest(
      wanted,
      offered.map(({ name }) => name),
    );
    throw new UserError(
      "unknown_column",
      `columns: there is no column ${JSON.stringify(wanted.slice(0, 100))}. ${choices}`,
    );
  });
  return [...new Set(picks)];
}
