import type { Scalar } from "./datasets.ts";
import type { Evaluation } from "./jobs.ts";
import type { InputColumn, Mode } from "./models.ts";
import type { Params } from "./requests.ts";
import type { Metrics } from "./scores.ts";
import type { Warning } from "./warnings.ts";

/** A file's path inside the scratch folder of the stage that wrote it. Later stages ask for it by this name. */
export type FileName = string;

/** Gives a read-only local copy, which the engine can see too. */
export type FetchFile = (name: FileName) => Promise<string>;

/** `given` is a `features` column that a script or steps made. It serves every classifier. */
export type Layout = "trees" | "linear" | "binned" | "given";

/**
 * Parquet files in row order, each one Spark partition. Their columns are `label`, a double that indexes the
 * classes or is null where the class is missing or unknown, and `features`, a struct in Spark's vector form.
 */
export interface FeaturePart {
  rows: number;
  files: FileName[];
}

/** One position of the feature vector. */
export interface Slot {
  name: string;
  /** The user's column that it comes from. */
  column: string;
  /** How many values it takes, if it is a category index that trees must treat as one. */
  categories?: number;
}

export interface FeatureSplit {
  /** JSON: `Slot[]`. */
  slots: FileName;
  training: FeaturePart;
  evaluation: FeaturePart | null;
}

export interface LayoutFiles {
  /** What the saved model is fitted on. With folds it holds every row, and no evaluation part. */
  final: FeatureSplit;
  folds: FeatureSplit[];
  testing: FeaturePart | null;
  /** JSON: the fitted preprocessing, as the scoring package evaluates it. */
  recipe: FileName;
  /** A tar of the same as saved Spark stages, in folders named `<position>_<uid>`. Null for a script. */
  spark_stages: FileName | null;
}

/** What the preprocess stage hands to the train stage, whichever way it worked. */
export interface Features {
  mode: Mode;
  label: string;
  classes: Scalar[];
  /** Rows of each class in the final training part. */
  training_counts: number[];
  /** Rows of each class among those that are scored. */
  evaluation_counts: number[] | null;
  evaluation: Evaluation | null;
  inputs: InputColumn[];
  layouts: Partial<Record<Layout, LayoutFiles>>;
  /** A table with one row for each row of the testing part: the columns that prediction rows keep. */
  test_rows: FileName | null;
  /** Whether the testing part carries real labels. */
  test_labelled: boolean;
  /** Of a script's training features, to tell later whether it still gives the same. */
  training_fingerprint: string | null;
  /** Why online prediction cannot evaluate this preprocessing. */
  unscorable: string | null;
}

export interface Preprocessed {
  features: Features;
  warnings: Warning[];
  /** Every file that `features` names. */
  files: FileName[];
  /** Those that the model version keeps, for batch prediction and export. */
  kept: FileName[];
}

/** A new table, preprocessed as a saved model's training table was. */
export interface Featurized {
  /** Its `files`, like `rows`, are local paths. */
  part: FeaturePart;
  rows: string;
  warnings: Warning[];
}

export interface CandidatePlan {
  id: string;
  classifier: string;
  params: Params;
  /** The candidate's item in `classificators_list`, which holds a custom estimator's code. */
  item: number;
}

export interface Trained {
  effective_params: Params;
  fit_seconds: number;
  metrics: Metrics | null;
  metrics_std: Metrics | null;
  test_metrics: Metrics | null;
  warnings: Warning[];
  libraries: Record<string, string>;
  /** Local paths. `scorer` is the JSON export, or null where online prediction cannot serve the candidate. */
  files: { model: string; explanation: string; scorer: string | null; predictions: string | null };
}

export function layoutFiles(features: Features, wanted: Layout): LayoutFiles {
  const files = features.layouts.given ?? features.layouts[wanted];
  if (!files) throw new Error(`The build has no features in the ${wanted} layout.`);
  return files;
}
