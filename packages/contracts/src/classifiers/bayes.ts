import type { Classifier } from "./classifier.ts";
import { choice, number, thresholds } from "./parameter.ts";

export const nb: Classifier = {
  name: "Naive Bayes",
  description: "Weighs each feature's evidence as if it were independent of the others. The quickest to fit.",
  learner: "spark",
  estimator: "pyspark.ml.classification.NaiveBayes",
  layout: "binned",
  parameters: {
    smoothing: number(1, { min: 0 }, "Added to every count, so that nothing unseen is impossible."),
    modelType: choice(
      "multinomial",
      ["multinomial", "complement", "bernoulli", "gaussian"],
      "How the features are taken to be distributed. Only gaussian takes negative values.",
    ),
    thresholds,
  },
  tuned: () => ({}),
  adapt(params, shape) {
    if (!shape.hasNegative || params.modelType === "gaussian") return null;
    const message =
      `The features hold negative values, which ${params.modelType} naive Bayes cannot take, so nb was ` +
      `fitted with modelType "gaussian". To keep "${params.modelType}", scale the features to start at 0.`;
    return { params: { modelType: "gaussian" }, warnings: [{ code: "parameter_changed", message }] };
  },
  cost: () => 0.3,
  exampleParams: { smoothing: 0.5 },
};
