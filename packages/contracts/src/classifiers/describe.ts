import type { ClassifierInfo } from "../models.ts";
import type { ClassifierItem } from "../requests.ts";
import type { Classifier } from "./classifier.ts";
import { BUILT_IN, CUSTOM, TYPICAL_SIZE } from "./table.ts";

const CUSTOM_EXAMPLE = [
  "from pyspark.ml.classification import LogisticRegression",
  "estimator = LogisticRegression(regParam=0.01, elasticNetParam=1.0)",
].join("\n");

export function describeClassifiers(): ClassifierInfo[] {
  return [
    ...[...BUILT_IN].map(([id, classifier]) => describe(id, classifier)),
    {
      id: CUSTOM,
      name: "Custom estimator",
      description:
        "Python code that sets `estimator` to any Spark ML estimator, which is fitted on the columns " +
        "`features` and `label`. It needs an admin key, and predicts by batch only.",
      parameters: [],
      example: exampleRequest({ classifier: CUSTOM, code: CUSTOM_EXAMPLE }),
    },
  ];
}

function describe(id: string, classifier: Classifier): ClassifierInfo {
  const tuned = classifier.tuned(TYPICAL_SIZE);
  return {
    id,
    name: classifier.name,
    description: classifier.description,
    parameters: Object.entries(classifier.parameters).map(([name, parameter]) => ({
      name,
      type: parameter.type,
      description: parameter.description,
      default: parameter.default,
      tuned_default: tuned[name] ?? parameter.default,
      ...(parameter.choices && { choices: parameter.choices }),
    })),
    example: exampleRequest({ classifier: id, params: classifier.exampleParams }),
  };
}

/** On the dataset that `modelbuilder demo` uploads. */
function exampleRequest(item: ClassifierItem): Record<string, unknown> {
  return { training_filename: "penguins", label: "sex", classificators_list: [item] };
}
