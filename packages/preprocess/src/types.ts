import type { BuildRequest, Features, FetchFile, Layout, LocalTable } from "@modelbuilder/contracts";

export interface PreprocessInput {
  request: BuildRequest;
  training: LocalTable;
  test: LocalTable | null;
  evaluation: LocalTable | null;
  /** Those that the build's classifiers need. No other is made. */
  layouts: Layout[];
}

export interface FeaturizeInput {
  request: BuildRequest;
  features: Features;
  layout: Layout;
  table: LocalTable;
  /** The model's training table, which only a script needs again. */
  training: () => Promise<LocalTable>;
  /** Serves the `kept` files only. */
  fetch: FetchFile;
}
