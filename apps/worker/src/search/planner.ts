import {
  type BuildRequest,
  type CandidatePlan,
  type Features,
  type Layout,
  type LocalTable,
  type MetricName,
  type SearchLimits,
  type Trained,
  UserError,
} from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import type { CandidateRecord, FileId } from "@modelbuilder/store";

interface Machine {
  isCluster: boolean;
  taskMemoryBytes: number;
}

/** All that the planner decides from. */
export interface SearchState extends Machine {
  features: Features;
  request: BuildRequest;
  metric: MetricName;
  limits: SearchLimits;
  spentSeconds: number;
  /** What publishing will take of the budget, after the ensemble is made. */
  closingSeconds: number;
  /** Of all live workers, and of the smallest. */
  cores: number;
  coresEach: number;
  /** By position. An abandoned one is `cancelled`. */
  candidates: CandidateRecord[];
}

/** Seconds from now. A learner wraps up by `soft`, and at `hard` it is abandoned if another has succeeded. */
export interface Allowance {
  soft: number | null;
  hard: number | null;
}

/** An empty `add` means to wait for the candidates that are open. */
export type SearchStep = { add: CandidatePlan[] } | { done: "time" | "candidates" | "converged" };

interface EnsembleInput extends Pick<SearchState, "request" | "features" | "metric" | "candidates"> {
  fetchFile(id: FileId): Promise<string>;
}

/** What chooses a search's candidates, and combines them. */
export interface Planner {
  planNext(state: SearchState): SearchStep;
  secondsFor(state: SearchState, plan: CandidatePlan): Allowance;
  searchLayouts(request: BuildRequest, training: LocalTable, machine: Machine): Layout[];
  trainEnsemble(input: EnsembleInput, context: TaskContext): Promise<Trained>;
}

function unavailable(): never {
  throw new UserError(
    "search_unavailable",
    "This worker cannot plan a search. Name the classifiers instead.",
  );
}

export const planner: Planner = {
  planNext: unavailable,
  secondsFor: unavailable,
  searchLayouts: unavailable,
  trainEnsemble: unavailable,
};
