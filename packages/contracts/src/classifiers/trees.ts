import type { Params } from "../requests.ts";
import type { Adaptation, Classifier, FeatureShape } from "./classifier.ts";
import { choice, flag, integer, number, type Parameter, seed, thresholds, without } from "./parameter.ts";

const FEWEST_ROWS_IN_SHARE = 100;
const FOREST_DEPTH = 10;
/** About 200 for each leaf of a tree of that depth. Deeper ones gain from all the rows. */
const ROWS_IN_SHARE = 200_000;
const MANY_ROWS = 2 * ROWS_IN_SHARE;

const growth = {
  maxDepth: integer(5, { min: 0, max: 30 }, "The most splits on the way from the root to a leaf."),
  maxBins: integer(32, { min: 2 }, "Split points tried for a feature. Raised to the most categories of any."),
  minInstancesPerNode: integer(1, { min: 1 }, "The fewest rows on each side of a split."),
  minWeightFractionPerNode: {
    ...number(0, { min: 0 }, "The least share of the rows' weight on each side of a split."),
    expected: "a number, at least 0 and below 0.5",
    accepts: (value) => typeof value === "number" && value >= 0 && value < 0.5,
  },
  minInfoGain: number(0, { min: 0 }, "The least fall in impurity that earns a split."),
  maxMemoryInMB: integer(256, { min: 0 }, "Memory for the histograms of the nodes that are split together."),
  cacheNodeIds: flag(false, "Whether to remember each row's node, which can speed up deep trees."),
  seed,
  thresholds,
} satisfies Record<string, Parameter>;

const voting = {
  impurity: choice("gini", ["gini", "entropy"], "The measure that a split lowers."),
  pruneTree: flag(true, "Whether to merge sibling leaves that predict the same class."),
};

const averaging = {
  ...without(growth, "thresholds"),
  impurity: choice("variance", ["variance"], "The measure that a split lowers."),
};

const SUBSETS = ["auto", "all", "onethird", "sqrt", "log2"];

function sampling(subset: string): Record<string, Parameter> {
  return {
    subsamplingRate: number(1, { above: 0, max: 1 }, "The share of the rows that each tree sees."),
    featureSubsetStrategy: {
      type: "text",
      description: `Features tried at each split: ${SUBSETS.join(", ")}, or a share or a count as text.`,
      default: subset,
      expected: `one of ${SUBSETS.join(", ")}, or a share or a count as text, such as "0.5" or "10"`,
      accepts: (value) =>
        typeof value === "string" &&
        (SUBSETS.includes(value) || /^([1-9]\d{0,8}|0?\.\d*[1-9]\d*|1\.0+)$/.test(value)),
    },
  };
}

/** Spark refuses a feature with more categories than bins. */
function makeRoomForCategories(params: Params, shape: FeatureShape, requested: Params): Adaptation | null {
  if (shape.mostCategories <= Number(params.maxBins)) return null;
  const raised = { maxBins: shape.mostCategories };
  if (requested.maxBins === undefined) return { params: raised };
  const message =
    `maxBins was raised from ${requested.maxBins} to ${raised.maxBins}, ` +
    "as a tree needs a bin for each category of a feature.";
  return { params: raised, warnings: [{ code: "parameter_changed", message }] };
}

/** Each share needs a tree, and in every fold more rows than any feature has categories. */
function limitShares(params: Params, shape: FeatureShape, requested: Params): Adaptation | null {
  const fewestRows = Math.max(FEWEST_ROWS_IN_SHARE, 4 * shape.mostCategories);
  const most = Math.max(1, Math.min(Number(params.numTrees), Math.floor(shape.rows / fewestRows)));
  if (Number(params.rowShares) <= most) return null;
  const lowered = { rowShares: most };
  if (requested.rowShares === undefined) return { params: lowered };
  const message = `rowShares was lowered from ${requested.rowShares} to ${most}, as each share needs a tree and ${fewestRows} rows.`;
  return { params: lowered, warnings: [{ code: "parameter_changed", message }] };
}

/** Leaves of a few rows give noisy probabilities, but a small table has no larger ones to offer. */
function leafRows(rows: number, most: number): number {
  return Math.max(1, Math.min(most, Math.floor(rows / 100)));
}

export const dt: Classifier = {
  name: "Decision tree",
  description: "One tree of questions about single features. It needs no scaling and shows its reasons.",
  learner: "spark",
  estimator: "pyspark.ml.classification.DecisionTreeClassifier",
  layout: "trees",
  parameters: { ...growth, ...voting },
  // Pruning keeps the predictions but flattens the probabilities, which AUC and log loss are made of.
  tuned: ({ rows }) => ({
    maxDepth: 8,
    maxBins: 64,
    minInstancesPerNode: leafRows(rows, 20),
    pruneTree: false,
  }),
  adapt: makeRoomForCategories,
  cost: (params) => Number(params.maxDepth) / 10,
  exampleParams: { maxDepth: 4 },
  forNumbers: {
    estimator: "pyspark.ml.regression.DecisionTreeRegressor",
    parameters: averaging,
    tuned: (size) => without(dt.tuned(size), "pruneTree"),
  },
};

const forest = {
  numTrees: integer(20, { min: 1 }, "How many trees to grow."),
  ...sampling("auto"),
  bootstrap: flag(true, "Whether each tree's rows are drawn with replacement."),
};

export const rf: Classifier = {
  name: "Random forest",
  description: "The average of many trees, each grown on a sample of the rows and features.",
  learner: "spark",
  estimator: "pyspark.ml.classification.RandomForestClassifier",
  layout: "trees",
  parameters: {
    ...forest,
    ...growth,
    ...voting,
    rowShares: integer(
      1,
      { min: 1 },
      "The rows are dealt into this many shares, and each tree learns from one.",
    ),
  },
  tuned: ({ rows }, { maxDepth = FOREST_DEPTH } = {}) => ({
    numTrees: rows < 5000 ? 50 : 20,
    maxDepth: FOREST_DEPTH,
    maxBins: 64,
    minInstancesPerNode: leafRows(rows / 3, 5),
    pruneTree: false,
    rowShares: Number(maxDepth) > FOREST_DEPTH ? 1 : Math.max(1, Math.floor(rows / ROWS_IN_SHARE)),
  }),
  adapt(...given) {
    const changes = [makeRoomForCategories(...given), limitShares(...given)];
    return {
      params: Object.assign({}, ...changes.map((change) => change?.params)),
      warnings: changes.flatMap((change) => change?.warnings ?? []),
    };
  },
  cost: (params) => (Number(params.numTrees) * Number(params.maxDepth)) / 70,
  exampleParams: { numTrees: 30, maxDepth: 6 },
  forNumbers: {
    estimator: "pyspark.ml.regression.RandomForestRegressor",
    parameters: { ...forest, ...averaging },
    tuned: (size) => without(rf.tuned(size), "pruneTree", "rowShares"),
    adapt: makeRoomForCategories,
  },
};

const boosting = {
  maxIter: integer(20, { min: 1 }, "How many trees to grow."),
  stepSize: number(0.1, { above: 0, max: 1 }, "The weight of each tree after the first."),
  ...averaging,
  ...sampling("all"),
};

export const gb: Classifier = {
  name: "Gradient-boosted trees",
  description:
    "Small trees in a row, each correcting those before it. Often the most accurate of Spark's own.",
  learner: "spark",
  estimator: "pyspark.ml.classification.GBTClassifier",
  layout: "trees",
  binary: true,
  parameters: {
    ...boosting,
    thresholds,
    lossType: choice("logistic", ["logistic"], "The loss that the trees lower."),
  },
  // Every level of every tree is a Spark job over all rows, so fewer and longer steps save most of the time.
  // The two only suit each other, so neither comes beside a value of the user's.
  tuned: ({ rows }, { maxIter, stepSize } = {}) => ({
    ...(rows >= MANY_ROWS && maxIter === undefined && stepSize === undefined
      ? { maxIter: 8, stepSize: 0.5 }
      : { maxIter: 12, stepSize: 0.3 }),
    maxBins: 64,
    minInstancesPerNode: leafRows(rows, 10),
  }),
  adapt: makeRoomForCategories,
  cost: (params) => (Number(params.maxIter) * Number(params.maxDepth)) / 15,
  exampleParams: { maxIter: 10, maxDepth: 3 },
  forNumbers: {
    estimator: "pyspark.ml.regression.GBTRegressor",
    parameters: {
      ...boosting,
      lossType: choice("squared", ["squared", "absolute"], "The loss that the trees lower."),
    },
  },
};
