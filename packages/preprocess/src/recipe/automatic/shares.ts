import type { TaskContext } from "@modelbuilder/engine";
import { inOrder, queryRows } from "../../queries.ts";
import { innerFolds } from "../../split/index.ts";
import { summarise } from "../../target/number.ts";
import { textList } from "../conform.ts";
import type { Field } from "../fields.ts";
import { withLots } from "../parts.ts";
import type { Piece, TrainingPart } from "./pieces.ts";

const MOST_CLASSES = 10;
/** A category's mean starts from this many rows' worth of the overall mean. */
const PRIOR_ROWS = 5;

/** Something about the label whose mean over a category becomes a feature. */
interface Measure {
  title: string;
  sql: string;
  spread(mean: number): number;
}

async function measuresOf(
  { part, target, counts, splitting }: TrainingPart,
  ctx: TaskContext,
): Promise<Measure[]> {
  if (target.task === "regression") {
    const label = { name: target.name, weighted: splitting.weighted };
    const { mean, std } = await summarise(part.from, label, ctx);
    return [{ title: `mean of ${target.name}`, sql: `(label - '${mean}'::DOUBLE)`, spread: () => std }];
  }
  const commonest = counts.map((_, label) => label).sort((a, b) => (counts[b] ?? 0) - (counts[a] ?? 0));
  return (commonest.length === 2 ? [1] : commonest.slice(0, MOST_CLASSES)).map((label) => ({
    title: `share of ${target.classes[label]}`,
    sql: `(label = ${label})::INTEGER`,
    spread: (share) => Math.sqrt(share * (1 - share)),
  }));
}

/**
 * For more categories than get slots of their own: how far each one's share of a class, or its mean label, lies
 * from the overall one. A training row takes its value from other folds, or the model would read its own label.
 */
export async function labelShares(
  field: Field,
  keys: string[],
  training: TrainingPart,
  ctx: TaskContext,
): Promise<Piece[]> {
  const { part, target, splitting } = training;
  const source = withLots(part);
  const [measures, folds] = [await measuresOf(training, ctx), await innerFolds(source, splitting, ctx)];
  const from = splitting.weighted || target.task === "regression" ? `(${inOrder(`FROM ${source}`)})` : source;
  const sums = ["1", ...measures.map(({ sql }) => sql)].map(
    (value) => `sum(${value}${splitting.weighted ? " * weight" : ""})::DOUBLE`,
  );
  const rows = await queryRows<[bigint, bigint, ...number[]]>(
    `SELECT coalesce(place - 1, ${keys.length}), ${folds.sql}, ${sums} FROM ${from}
     LEFT JOIN unnest(${textList(keys)}) WITH ORDINALITY AS known(key, place) ON key = coalesce(${field.id}, '') GROUP BY ALL`,
    ctx,
  );
  // By key and fold: the weight, then each measure's sum. The last stands for all other keys.
  const tallies = [...keys, null].map(() => Array.from({ length: folds.count }, (): number[] => []));
  for (const [place, fold, ...tally] of rows) tallies[Number(place)]?.splice(Number(fold), 1, tally);
  const total = (cells: number[][], position: number): number =>
    cells.reduce((sum, tally) => sum + (tally[position] ?? 0), 0);
  const [all, known] = [tallies.flat(), tallies.slice(0, -1)];
  const priorWeight = (PRIOR_ROWS * total(all, 0)) / part.rows;

  return measures.map(({ title, spread }, at): Piece => {
    const prior = total(all, at + 1) / total(all, 0);
    const value = (cells: number[][]): number => {
      const excess = (total(cells, at + 1) - prior * total(cells, 0)) / (total(cells, 0) + priorWeight);
      return Number((excess / (spread(prior) || 1)).toPrecision(6));
    };
    const byFold = known.map((cells) =>
      cells.map((_, fold) => value(cells.filter((__, other) => folds.learnsFrom(fold, other)))),
    );
    return {
      number: { kind: "lookup", column: field.id, keys, values: known.map(value), other: 0 },
      slot: { name: `${field.name} (${title})`, column: field.origin },
      byFold: { fold: folds.sql, values: byFold },
    };
  });
}
