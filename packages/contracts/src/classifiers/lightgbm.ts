import type { Classifier } from "./classifier.ts";
import { flag, integer, number, seed } from "./parameter.ts";

const SHARE = { above: 0, max: 1 };
const FEWEST_ROWS_TO_STOP_EARLY = 500;

export const lgbm: Classifier = {
  name: "LightGBM",
  description: "Boosted trees that grow leaf by leaf. Usually the most accurate single model, and quick.",
  learner: "lightgbm",
  layout: "plain",
  parameters: {
    n_estimators: integer(100, { min: 1 }, "The most rounds of boosting."),
    early_stopping_rounds: integer(
      0,
      { min: 0 },
      "Stop after this many rounds without gain on rows set aside from the training part. 0 never stops.",
    ),
    learning_rate: number(0.1, SHARE, "The weight of each tree."),
    num_leaves: integer(31, { min: 2, max: 131_072 }, "The most leaves of a tree."),
    max_depth: integer(-1, { min: -1 }, "The most splits from the root to a leaf. -1 and 0 are no limit."),
    max_bin: integer(255, { min: 2, max: 65_535 }, "Split points tried for a feature."),
    min_child_samples: integer(20, { min: 0 }, "The fewest rows in a leaf."),
    min_child_weight: number(0.001, { min: 0 }, "The least sum of second derivatives in a leaf."),
    min_split_gain: number(0, { min: 0 }, "The least fall in loss that earns a split."),
    subsample: number(1, SHARE, "The share of the rows that a tree sees, if subsample_freq is not 0."),
    subsample_freq: integer(0, { min: 0 }, "Rows are drawn anew after this many rounds. 0 uses all rows."),
    colsample_bytree: number(1, SHARE, "The share of the features that each tree sees."),
    colsample_bynode: number(1, SHARE, "The share of its tree's features that each split sees."),
    reg_alpha: number(0, { min: 0 }, "The L1 penalty on the leaves' values."),
    reg_lambda: number(0, { min: 0 }, "The L2 penalty on the leaves' values."),
    path_smooth: number(0, { min: 0 }, "Draws the value of a small leaf towards that of its parent."),
    extra_trees: flag(false, "Whether each feature gets one split point at random, instead of its best."),
    random_state: seed,
  },
  tuned: ({ rows, width }) => ({
    ...(rows < FEWEST_ROWS_TO_STOP_EARLY
      ? { learning_rate: 0.05 }
      : { n_estimators: 400, learning_rate: rows < 20_000 ? 0.05 : 0.1, early_stopping_rounds: 20 }),
    ...(rows >= 400_000 && { n_estimators: 100, learning_rate: 0.2 }),
    // Among few features, a tree that lacks one may lack half of what matters.
    colsample_bytree: width < 10 ? 1 : 0.7,
    // The library's 20 rows in a leaf would forbid every split of a tiny table.
    min_child_samples: Math.max(1, Math.min(20, Math.floor(rows / 20))),
    // Without a penalty, a leaf of a rare class can take a value that no later tree undoes.
    reg_lambda: 1,
  }),
  cost: (params) => Number(params.n_estimators) / 400,
  exampleParams: { num_leaves: 15, learning_rate: 0.05 },
  forNumbers: {},
};
