import type { Classifier } from "./classifier.ts";
import { choice, integer, number, seed, without } from "./parameter.ts";

const SHARE = { above: 0, max: 1 };
const FEWEST_ROWS_TO_STOP_EARLY = 500;
const WIDEST_DENSE_MATRIX = 512;

const parameters = {
  n_estimators: integer(100, { min: 1 }, "The most rounds of boosting."),
  early_stopping_rounds: integer(
    0,
    { min: 0 },
    "Stop after this many rounds without gain on rows set aside from the training part. 0 never stops.",
  ),
  learning_rate: number(0.3, SHARE, "The weight of each tree."),
  max_depth: integer(6, { min: 0 }, "The most splits on the way from the root to a leaf. 0 is no limit."),
  max_leaves: integer(0, { min: 0 }, "The most leaves of a tree. 0 is no limit."),
  grow_policy: choice("depthwise", ["depthwise", "lossguide"], "Split by level, or where it gains most."),
  tree_method: choice("auto", ["auto", "hist", "approx"], "How split points are found. auto is hist."),
  max_bin: integer(256, { min: 2 }, "Split points tried for a feature."),
  min_child_weight: number(1, { min: 0 }, "The least sum of second derivatives on each side of a split."),
  gamma: number(0, { min: 0 }, "The least fall in loss that earns a split."),
  max_delta_step: number(0, { min: 0 }, "The greatest value of a leaf. 0 is no limit."),
  subsample: number(1, SHARE, "The share of the rows that each tree sees."),
  colsample_bytree: number(1, SHARE, "The share of the features that each tree sees."),
  colsample_bylevel: number(1, SHARE, "The share of its tree's features that each level sees."),
  colsample_bynode: number(1, SHARE, "The share of its level's features that each split sees."),
  reg_alpha: number(0, { min: 0 }, "The L1 penalty on the leaves' values."),
  reg_lambda: number(1, { min: 0 }, "The L2 penalty on the leaves' values."),
  scale_pos_weight: number(1, { above: 0 }, "Of two classes, the weight of the last one's rows."),
  num_parallel_tree: integer(1, { min: 1 }, "Trees grown in each round."),
  missing: number(null, {}, `A value that means missing. 0 for more than ${WIDEST_DENSE_MATRIX} features.`),
  random_state: seed,
};

export const xgb: Classifier = {
  name: "XGBoost",
  description: "Boosted trees on histograms. Accurate, quick, and takes tables of any size.",
  learner: "xgboost",
  layout: "trees",
  parameters,
  tuned: ({ rows, width }) => ({
    learning_rate: 0.15,
    // Among few features, a tree that lacks one may lack half of what matters.
    colsample_bytree: width < 10 ? 1 : 0.7,
    early_stopping_rounds: rows < FEWEST_ROWS_TO_STOP_EARLY ? 0 : 15,
    // A row weighs a quarter at most, so that the library's default forbids every split of a tiny table.
    min_child_weight: Math.min(1, rows / 100),
  }),
  // With 0 as the missing value a wide matrix can stay sparse. Each split still learns where zeros go.
  adapt: (params, shape) =>
    shape.width > WIDEST_DENSE_MATRIX && params.missing === undefined ? { params: { missing: 0 } } : null,
  cost: (params) => (Number(params.n_estimators) * Number(params.num_parallel_tree)) / 100,
  exampleParams: { max_depth: 4, learning_rate: 0.1 },
  forNumbers: { parameters: without(parameters, "scale_pos_weight") },
};
