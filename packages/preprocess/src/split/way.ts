import {
  type BuildRequest,
  DEFAULT_EVALUATION_FRACTION,
  searchLimits,
  UserError,
} from "@modelbuilder/contracts";

/** How rows come to be scored. `given` rows are an evaluation table's, or a script's. */
export type Way =
  | { kind: "none" }
  | { kind: "given" }
  | { kind: "holdout"; share: number }
  | { kind: "folds"; folds: number };

const MOST_ROWS_IN_FOLDS = 200_000;
const SEARCH_HELD = { rows: 40_000, share: 0.1 };
/** A search was not asked for any one split, so it takes the first that a small table allows. */
const SEARCH_FOLDS = [5, 4, 3, 2];
/** A small table's models gain more from a larger share of its rows than its search does from more candidates. */
const SMALL_TABLE = { folds: 8, rowsForEachSecond: 100, mostRows: 20_000 };

function searchFolds(request: BuildRequest, rows: number): number[] {
  const seconds = searchLimits(request)?.seconds ?? 0;
  // Steps and the request's own classifiers may need Spark, on which every fold takes long.
  const isQuick = !request.steps?.length && request.classificators_list.length === 0;
  const isSmall = rows <= Math.min(SMALL_TABLE.mostRows, SMALL_TABLE.rowsForEachSecond * seconds);
  return isQuick && isSmall && !request.time_column ? [SMALL_TABLE.folds, ...SEARCH_FOLDS] : SEARCH_FOLDS;
}

/** The ways that the request allows, best first. */
export function waysToSplit(request: BuildRequest, rows: number, hasGiven: boolean): Way[] {
  const { folds, evaluation_fraction: share, search } = request;
  if (folds !== undefined) {
    if (!hasGiven) return [{ kind: "folds", folds }];
    throw new UserError("invalid_request", 'Give "folds" or "evaluation_filename", but not both.');
  }
  if (hasGiven) return [{ kind: "given" }];
  if (share !== undefined) return [share > 0 ? { kind: "holdout", share } : { kind: "none" }];
  const usual: Way = { kind: "holdout", share: DEFAULT_EVALUATION_FRACTION };
  if (!search) return [request.preprocessor_code === undefined ? usual : { kind: "none" }];
  if (rows > MOST_ROWS_IN_FOLDS) {
    return [{ kind: "holdout", share: Math.min(SEARCH_HELD.share, SEARCH_HELD.rows / rows) }];
  }
  return [...searchFolds(request, rows).map((count): Way => ({ kind: "folds", folds: count })), usual];
}

/** A hold-out counts as one fold. */
export function foldCount(way: Way): number {
  return way.kind === "folds" ? way.folds : Number(way.kind !== "none");
}

/** The mask of `learns` in which every fold has its bit. */
export const allFolds = (way: Way): number => 2 ** foldCount(way) - 1;

/** What a way can fail with, where another may work. */
export class SplitError extends UserError {}

export function cannotSplit(way: Way, cause: string, otherCure: string): SplitError {
  const what = way.kind === "folds" ? `${way.folds} folds` : "a hold-out";
  return new SplitError("invalid_split", `The rows cannot be split into ${what}: ${cause}. ${otherCure}`);
}
