import { UserError, type Warning } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { amount, listOf, quote } from "../diagnostics/wording.ts";
import { queryRows } from "../queries.ts";
import type { Dealing } from "./dealing.ts";
import { type Cell, countsIn, picked, rowsIn, scoredCells } from "./tally.ts";
import { cannotSplit, foldCount, SplitError } from "./way.ts";

/** The user has chosen these evaluation rows, so a split that breaks the request's rules cannot be mended. */
export async function checkGiven({ request, from }: Dealing, ctx: TaskContext): Promise<void> {
  const { group_by, time_column, preprocessor_code } = request;
  const [rows, instead] = preprocessor_code
    ? ["features_evaluation", 'Set "folds" to have the training rows split']
    : ["The evaluation table", "Leave it out to have the training table split"];
  const count = async (query: string): Promise<number> =>
    (await queryRows<[number]>(`SELECT count(*)::DOUBLE FROM (${query})`, ctx))[0]?.[0] ?? 0;
  const shared = `SELECT grp FROM ${from} WHERE grp IS NOT NULL GROUP BY grp HAVING min(is_given) < max(is_given)`;
  const groups = group_by ? await count(shared) : 0;
  if (groups > 0) {
    const cause = `${rows} shares ${amount(groups, "group")} of ${quote(group_by)} with the training rows`;
    throw new UserError("invalid_split", `${cause}. ${instead}, or keep each group on one side.`);
  }
  const early = `FROM ${from} WHERE is_given AND time <= (SELECT max(time) FROM ${from} WHERE NOT is_given)`;
  const times = time_column ? await count(early) : 0;
  if (times > 0) {
    const cause = `${rows} has ${amount(times, "row")} whose ${quote(time_column)} is no later than the last training row's`;
    throw new UserError("invalid_split", `${cause}. ${instead}, or score only later rows.`);
  }
}

/** Every fold needs a row to score, and two classes need rows to spare for the scores to tell them apart. */
export function checkFoldRows({ target, counts }: Dealing, folds: number): void {
  const [most = 0, second = 2] = counts.toSorted((a, b) => b - a);
  if (most >= folds && second > 1) return;
  const has = (rows: number): string =>
    target.task === "regression"
      ? `there are only ${amount(rows, "row")}`
      : `the class ${quote(target.classes[counts.indexOf(rows)])} has ${amount(rows, "row")}`;
  const message =
    second > 1
      ? `${folds} folds need ${folds} rows${counts.length > 1 ? " of the commonest class" : ""}, but ${has(most)}. Set "folds" to ${most} or less, or add rows.`
      : `Folds need two classes with two rows or more, but ${has(second)}. Leave "folds" out, or add rows of it.`;
  throw new SplitError("too_many_folds", message);
}

/** Each fold must have something to learn and something to score. */
export function checkSides({ request, target, way }: Dealing, cells: Cell[]): void {
  if (way.kind === "none") return;
  const { group_by, time_column, weight_column } = request;
  const rules = [
    ...(group_by ? [`each group of ${quote(group_by)} on one side`] : []),
    ...(time_column ? [`only later ${quote(time_column)} scored`] : []),
    ...(weight_column ? [`no row whose ${quote(weight_column)} is 0`] : []),
  ];
  for (let fold = 0; fold < foldCount(way); fold++) {
    const [learnt = [], scored = []] = (["training", "evaluation"] as const).map((side) =>
      picked(cells, { fold, side }).filter(({ weighty }) => weighty > 0),
    );
    const classes = [...new Set(learnt.map((cell) => cell.class))];
    let lack = scored.length === 0 ? "no row to score" : learnt.length === 0 ? "no row to learn from" : null;
    if (target.task === "classification" && classes.length === 1) {
      lack ??= `only the class ${quote(target.classes[classes[0] ?? 0])} to learn from`;
    }
    if (!lack) continue;
    const cause = `${rules.length > 0 ? `with ${listOf(rules)}, ` : ""}${way.kind === "folds" ? `fold ${fold + 1}` : "it"} has ${lack}`;
    throw cannotSplit(
      way,
      cause,
      way.kind === "folds" ? "Use fewer folds, or add rows." : "Set other rows aside, or add rows.",
    );
  }
}

/** Classes whose scores rest on too little: some fold scores none of their rows, or scores them unlearnt. */
export function rareClasses({ request, target, way, counts }: Dealing, cells: Cell[]): Warning[] {
  const isFree = request.group_by === undefined && request.time_column === undefined;
  if (way.kind === "none" || way.kind === "given" || (way.kind === "holdout" && isFree)) return [];
  const size = target.classes.length;
  const folds = Array.from({ length: foldCount(way) }, (_, fold) => ({
    learnt: countsIn(picked(cells, { fold, side: "training" }), size),
    scored: countsIn(picked(cells, { fold, side: "evaluation" }), size),
  }));
  const scoredAtAll = countsIn(scoredCells(cells), size);
  const rare = target.classes.flatMap((value, at) => {
    const rows = counts[at] ?? 0;
    const isUnlearnt = folds.some(({ learnt, scored }) => scored[at] && !learnt[at]);
    const fault = !scoredAtAll[at]
      ? "never scored"
      : isUnlearnt
        ? "scored where it was not learnt"
        : "fewer than the folds";
    const isRare = !scoredAtAll[at] || isUnlearnt || rows < folds.length;
    return isRare ? [{ rows, text: `${quote(value)} (${amount(rows, "row")}, ${fault})` }] : [];
  });
  if (rare.length === 0) return [];
  const message =
    `The scores say little about the ${rare.length > 1 ? "classes" : "class"} ${listOf(rare.map(({ text }) => text))}. ` +
    "Add rows of such a class, or merge it with another.";
  return [
    {
      code: "rare_class",
      message,
      columns: [target.name],
      count: rare.reduce((sum, { rows }) => sum + rows, 0),
    },
  ];
}

/** A hold-out by both group and time leaves rows out of the saved model too, unless it is fitted again. */
export function unusedRows({ request, way }: Dealing, cells: Cell[]): Warning[] {
  const count = rowsIn(cells.filter(({ fold, learns }) => fold < 0 && learns === 0));
  if (way.kind !== "holdout" || count === 0 || request.refit) return [];
  const message =
    `Some groups of ${quote(request.group_by)} have both earlier and later rows. To keep each on one side, ` +
    `${amount(count, "row")} went unused. Set "refit" to have the saved model learn from all rows.`;
  return [{ code: "rows_dropped", message, count, cure: { refit: true } }];
}
