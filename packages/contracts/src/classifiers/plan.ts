import { UserError } from "../errors.ts";
import type { CandidatePlan, Layout } from "../features.ts";
import type { BuildRequest, ClassifierItem, Params, Task } from "../requests.ts";
import { suggest } from "../suggest.ts";
import type { ParamValue } from "./parameter.ts";
import { BUILT_IN, builtInClassifier, libraryDefaults, TYPICAL_SIZE } from "./table.ts";

const MOST_CANDIDATES = 500;
/** Nothing is known of a custom estimator, and it may be a whole search, so it starts early. */
const CUSTOM_COST = 10;

type Group = Exclude<ClassifierItem, string>;

/** The candidates that a build starts with. A search needs none. */
export function listedCandidates({ search, task, classificators_list: list }: BuildRequest): CandidatePlan[] {
  if (!search) return planCandidates(list, task);
  return list.length === 0 ? [] : planCandidates(list, task ?? null);
}

/**
 * Checks a request's `classificators_list` and gives its candidates, with the grids expanded. `task` is null
 * where a search has yet to tell it from the label.
 */
export function planCandidates(
  list: ClassifierItem[],
  task: Task | null = "classification",
): CandidatePlan[] {
  if (list.length === 0) {
    const choices = [...BUILT_IN.keys()].join(", ");
    throw new UserError("no_classifiers", `classificators_list is empty. Name one or more of ${choices}.`);
  }
  const groups = list.map((item): Group => (typeof item === "string" ? { classifier: item } : item));
  for (const group of groups) checkGroup(group, task ?? likelyTask(group));
  checkCount(groups);
  const candidates = groups.flatMap((group, item) =>
    expand(group).map((params) => ({ classifier: group.classifier, params, item })),
  );
  return candidates.map((candidate) => {
    const kin = candidates.filter((other) => other.classifier === candidate.classifier);
    const suffix = kin.length === 1 ? "" : `-${kin.indexOf(candidate) + 1}`;
    return { id: candidate.classifier + suffix, ...candidate };
  });
}

export function layoutOf(classifier: string): Layout {
  // Scaled one-hot columns suit any estimator, which category indexes do not.
  return BUILT_IN.get(classifier)?.layout ?? "linear";
}

/** A guess at a candidate's time, good only for starting the longest first. */
export function relativeCost(plan: Pick<CandidatePlan, "classifier" | "params">): number {
  const classifier = BUILT_IN.get(plan.classifier);
  if (!classifier) return CUSTOM_COST;
  return classifier.cost({
    ...libraryDefaults(classifier),
    ...classifier.tuned(TYPICAL_SIZE),
    ...plan.params,
  });
}

function likelyTask(group: Group): Task {
  try {
    checkGroup(group, "regression");
    return "regression";
  } catch {
    return "classification";
  }
}

function checkGroup({ classifier: id, params = {}, grid = {}, code }: Group, task: Task): void {
  const classifier = builtInClassifier(id, task);
  const given: [string, ParamValue[]][] = [
    ...Object.entries(params).map(([name, value]): [string, ParamValue[]] => [name, [value]]),
    ...Object.entries(grid),
  ];
  if (!classifier) {
    if (!code?.trim()) throw invalid('The classifier "custom" needs `code` that sets `estimator`.');
    if (given.length > 0) throw invalid('"custom" takes no params or grid. Set them in its code.');
    return;
  }
  if (code !== undefined) throw invalid(`"${id}" takes no code. Only the classifier "custom" does.`);
  const names = Object.keys(classifier.parameters);
  for (const [name, values] of given) {
    const parameter = names.includes(name) ? classifier.parameters[name] : undefined;
    if (!parameter) {
      const message = `${id} has no parameter "${name.slice(0, 100)}". ${suggest(name, names)}`;
      throw new UserError("unknown_parameter", message);
    }
    if (name in params && name in grid)
      throw invalid(`${name} of ${id} is in both params and grid. Keep one.`);
    const wrong = values.find((value) => !parameter.accepts(value));
    if (wrong !== undefined) {
      const shown = JSON.stringify(wrong).slice(0, 100);
      throw invalid(`${name} of ${id} cannot be ${shown}. It must be ${parameter.expected}.`);
    }
  }
}

/** Counts without expanding, as a few short lists multiply to more than memory holds. */
function checkCount(groups: Group[]): void {
  const sizeOf = ({ grid = {} }: Group): number =>
    Object.values(grid).reduce((size, values) => size * values.length, 1);
  const count = groups.reduce((sum, group) => sum + sizeOf(group), 0);
  if (count <= MOST_CANDIDATES) return;
  throw new UserError(
    "too_many_candidates",
    `This build would train ${count} candidates, and the most is ${MOST_CANDIDATES}. ` +
      "Shorten the grids, or spread them over several builds.",
  );
}

function expand({ params = {}, grid = {} }: Group): Params[] {
  return Object.entries(grid).reduce(
    (sets, [name, values]) => sets.flatMap((set) => values.map((value) => ({ ...set, [name]: value }))),
    [params],
  );
}

function invalid(message: string): UserError {
  return new UserError("invalid_parameter", message);
}
