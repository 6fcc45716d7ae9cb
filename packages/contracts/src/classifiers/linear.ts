import type { Classifier } from "./classifier.ts";
import { choice, flag, integer, number, thresholds } from "./parameter.ts";

const optimiser = {
  maxIter: integer(100, { min: 0 }, "The most iterations of the optimiser."),
  regParam: number(0, { min: 0 }, "The strength of the penalty on large coefficients."),
  tol: number(1e-6, { min: 0 }, "The optimiser stops when an iteration gains less than this."),
  fitIntercept: flag(true, "Whether to fit a constant term."),
  standardization: flag(true, "Whether the penalty treats the features as scaled to unit variance."),
  aggregationDepth: integer(2, { min: 2 }, "Levels of the tree that sums gradients across partitions."),
  maxBlockSizeInMB: number(0, { min: 0 }, "The size of the blocks of stacked rows. With 0 Spark chooses."),
};

const elasticNetParam = number(0, { min: 0, max: 1 }, "The kind of penalty, from L2 at 0 to L1 at 1.");

/** Few rows are easily separated, and without a penalty the coefficients then grow without end. */
function penalty(rows: number, least: number): number {
  return Number(Math.min(0.1, Math.max(least, 1 / rows)).toPrecision(1));
}

export const lr: Classifier = {
  name: "Logistic regression",
  description: "A weighted sum of the features, turned into probabilities. Quick, and easy to read.",
  learner: "spark",
  estimator: "pyspark.ml.classification.LogisticRegression",
  layout: "linear",
  parameters: {
    ...optimiser,
    elasticNetParam,
    family: choice("auto", ["auto", "binomial", "multinomial"], "auto is binomial for two classes."),
    threshold: number(
      0.5,
      { min: 0, max: 1 },
      "Of two classes, the last is predicted above this probability.",
    ),
    thresholds,
  },
  // Spark judges `tol` over the last 20 iterations, so it is `maxIter` that ends a fit soon after it has converged.
  tuned: ({ rows }) => ({ maxIter: 30, tol: 1e-4, regParam: penalty(rows, 1e-4) }),
  cost: (params) => Number(params.maxIter) / 50,
  exampleParams: { regParam: 0.01 },
  forNumbers: {
    name: "Linear regression",
    description: "A weighted sum of the features. Quick, and easy to read.",
    estimator: "pyspark.ml.regression.LinearRegression",
    parameters: {
      ...optimiser,
      elasticNetParam,
      loss: choice("squaredError", ["squaredError", "huber"], "huber minds far-out labels less."),
      epsilon: number(1.35, { above: 1 }, "For huber, the error in spreads from which a label is far out."),
      solver: choice("auto", ["auto", "normal", "l-bfgs"], "auto solves the equations directly if it can."),
    },
    // Spark's penalty is in the label's units, so no one value would suit every table.
    tuned: () => ({}),
  },
};

export const svc: Classifier = {
  name: "Linear support vector machine",
  description: "The plane that parts the classes by the widest margin. It gives no probabilities.",
  learner: "spark",
  estimator: "pyspark.ml.classification.LinearSVC",
  layout: "linear",
  binary: true,
  margins: true,
  parameters: {
    ...optimiser,
    threshold: number(0, {}, "Of two classes, the last is predicted above this margin."),
  },
  tuned: ({ rows }) => ({ maxIter: 20, tol: 1e-4, regParam: penalty(rows, 0.005) }),
  cost: (params) => Number(params.maxIter) / 20,
  exampleParams: { regParam: 0.1 },
};
