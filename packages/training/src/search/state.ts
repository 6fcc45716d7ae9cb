import type {
  BuildRequest,
  CandidatePlan,
  Features,
  MetricName,
  Metrics,
  Params,
  SearchLimits,
  SearchSettings,
  Status,
  Trial,
} from "@modelbuilder/contracts";

export interface Machine {
  isCluster: boolean;
  taskMemoryBytes: number;
}

/** A candidate's record, as far as a search reads it. */
export interface Tried extends CandidatePlan {
  status: Status;
  metrics: Metrics | null;
  error: { code: string } | null;
  trial?: Trial;
}

/** All that the planner decides from. */
export interface SearchState<Candidate extends Tried = Tried> extends Machine {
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
  candidates: Candidate[];
}

/** A candidate that the search could add. */
export interface Proposal {
  classifier: string;
  params: Params;
  search: SearchSettings;
}

export type Loss = "log_loss" | "rmse" | "mae";

/** What a search lowers. It is smoother than accuracy or AUC, and so tells candidates apart on fewer rows. */
export function lossFor({ features, metric }: Pick<SearchState, "features" | "metric">): Loss {
  if (features.task === "classification") return "log_loss";
  return metric === "mae" ? "mae" : "rmse";
}
