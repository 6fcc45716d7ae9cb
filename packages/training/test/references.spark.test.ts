import { builtInClassifier, type Classifier } from "@modelbuilder/contracts";
import { expect, test } from "vitest";
import {
  askPython,
  BUILT_IN,
  expectSamePredictions,
  featuresOf,
  MIXED_SLOTS,
  mixedExamples,
  type Table,
  trainOn,
} from "./support.ts";

const entry = (id: string) => builtInClassifier(id) as Classifier;
const SPARK = BUILT_IN.filter((id) => entry(id).learner === "spark");

test("the table has Spark's own parameters, defaults and ranges", async () => {
  const sparkParameters = (id: string) =>
    Object.entries(entry(id).parameters).filter(([name]) => name !== "rowShares");
  const probes = [
    -1,
    0,
    0.25,
    0.5,
    1,
    2,
    30,
    31,
    true,
    "auto",
    "log2",
    "0.5",
    "10",
    "1.5",
    "nonsense",
    [0, 0],
    [1, 2],
  ];
  const given = SPARK.map((id) => ({
    estimator: entry(id).estimator?.split(".").at(-1),
    probes: Object.fromEntries(
      sparkParameters(id).map(([name, { type, choices = [] }]) => {
        const kind = {
          integer: "number",
          number: "number",
          boolean: "boolean",
          text: "string",
          numbers: "object",
        }[type];
        const fitting = probes.filter(
          (value) => typeof value === kind && (type !== "integer" || Number.isInteger(value)),
        );
        return [name, name === "seed" ? [0] : [...fitting, ...choices]];
      }),
    ),
  }));
  const answer = await askPython(
    `
from pyspark.ml import classification
def accepts(estimator, name, value):
    try:
        param = estimator.getParam(name)
        estimator._make_java_param_pair(param, param.typeConverter(value))
        return True
    except Exception:
        return False
answer = []
for item in given:
    estimator = getattr(classification, item["estimator"])()
    answer.append({
        "defaults": {p.name: estimator.getOrDefault(p) if estimator.isDefined(p) else None for p in estimator.params},
        "accepted": {name: [v for v in values if accepts(estimator, name, v)] for name, values in item["probes"].items()},
    })`,
    given,
  );
  // Columns are the service's to name. The rest need a checkpoint folder, a column of their own or a matrix.
  const notOffered = /Col$|^checkpointInterval$|^validationTol$|BoundsOn/;
  for (const [index, id] of SPARK.entries()) {
    const parameters = sparkParameters(id);
    const defaults = Object.entries(answer[index].defaults).filter(([name]) => !notOffered.test(name));
    expect(Object.fromEntries(parameters.map(([name, parameter]) => [name, parameter.default])), id).toEqual(
      Object.fromEntries(defaults.map(([name, value]) => [name, name === "seed" ? null : value])),
    );
    const accepted = parameters.map(([name, { accepts }]) => [
      name,
      given[index]?.probes[name]?.filter(accepts),
    ]);
    // Spark lets 0 pass, but boosting needs a first tree.
    if (id === "gb") expect(answer[index].accepted.maxIter.shift()).toBe(0);
    expect(Object.fromEntries(accepted), id).toEqual(answer[index].accepted);
  }
});

test("every parameter that the table offers reaches its estimator", async () => {
  const given = SPARK.map((id) => {
    const offered = Object.entries(entry(id).parameters).filter(([name]) => name !== "rowShares");
    const values = offered.map(([name, parameter]) => [
      name,
      parameter.default ?? (name === "seed" ? 1 : [1, 1]),
    ]);
    return { name: entry(id).estimator, params: Object.fromEntries(values) };
  });
  const answer = await askPython(
    `
from modelbuilder_engine.training.spark.mllib import make_estimator
made = [make_estimator(spec) for spec in given]
answer = [{p.name: each.getOrDefault(p) for p in each.params if each.isSet(p)} for each in made]`,
    given,
  );
  expect(answer).toEqual(given.map(({ params }) => params));
});

test("the table has XGBoost's own parameters and defaults", async () => {
  const answer = await askPython(
    `
import numpy, xgboost
model = xgboost.XGBClassifier().fit(numpy.eye(4), [0, 1, 0, 1])
learner = json.loads(model.get_booster().save_config())["learner"]
booster = learner["gradient_booster"]
answer = {"names": list(model.get_params()), "defaults": {
    **booster["tree_train_param"], **booster["gbtree_train_param"], **booster["gbtree_model_param"],
    **learner["objective"]["reg_loss_param"], "n_estimators": model.get_booster().num_boosted_rounds()}}`,
    null,
  );
  for (const [name, parameter] of Object.entries(entry("xgb").parameters)) {
    expect(answer.names).toContain(name);
    if (["early_stopping_rounds", "missing", "random_state"].includes(name)) continue;
    if (typeof parameter.default === "number")
      expect(+answer.defaults[name], name).toBeCloseTo(parameter.default, 6);
    else expect(answer.defaults[name], name).toBe(parameter.default);
  }
});

test("with a script, each classifier predicts as in plain Spark", async () => {
  const slots = MIXED_SLOTS.map(({ name, column }) => ({ name, column }));
  const rows = mixedExamples(120, 2, 5);
  const table: Table = {
    mode: "code",
    classes: [0, 1],
    slots,
    training: mixedExamples(200, 2, 4),
    evaluation: rows,
    testing: rows,
  };
  const features = await featuresOf(table);
  const items = SPARK.map((id) => ({
    classifier: id,
    params: { gb: { maxIter: 3 }, svc: { maxIter: 10 } }[id] ?? {},
  }));
  const answer = await askPython(
    `
from pyspark.ml import classification
from pyspark.ml.linalg import Vectors
def frame(rows):
    pairs = [(float(row["label"]), Vectors.dense(row["features"])) for row in rows]
    return spark.createDataFrame(sc.parallelize(pairs, 1), ["label", "features"]).cache()
training, testing = frame(given["training"]), frame(given["testing"])
answer = []
for name, params in given["items"]:
    estimator = getattr(classification, name)(**params)
    if estimator.hasParam("seed"):
        estimator.setSeed(7)
    rows = estimator.fit(training).transform(testing).collect()
    answer.append([{"prediction": row.prediction, "probability": list(row.probability) if "probability" in row else None} for row in rows])`,
    {
      training: table.training,
      testing: rows,
      items: items.map(({ classifier, params }) => [entry(classifier).estimator.split(".").at(-1), params]),
    },
  );
  for (const [index, item] of items.entries()) {
    const trained = await trainOn(features, item, { request: { seed: 7 } });
    expectSamePredictions(trained.predictions, answer[index]);
  }
});

test.each([2, 4])("the metrics of %i classes are scikit-learn's", async (classCount) => {
  const labelled = mixedExamples(500, classCount, 8).filter(({ label }, row) => label !== 1 || row % 3 === 0);
  const testing = [...labelled, { label: null, features: [1, 0, 0, 0, 0] }];
  const classes = [0, 1, 2, 3].slice(0, classCount);
  const features = await featuresOf({
    classes,
    slots: MIXED_SLOTS,
    training: mixedExamples(100, classCount, 9),
    testing,
  });
  // A tree's probabilities are full of ties and zeros, which is where the definitions part.
  const { predictions, test_metrics } = await trainOn(features, {
    classifier: "dt",
    params: { maxDepth: 4 },
  });
  const answer = await askPython(
    `
import numpy
from sklearn import metrics
y, p, predicted = (numpy.array(given[name]) for name in ("labels", "probabilities", "predictions"))
binary = p.shape[1] == 2
average, scores = ("binary", p[:, 1]) if binary else ("weighted", p)
answer = {
    "accuracy": metrics.accuracy_score(y, predicted),
    "f1": metrics.f1_score(y, predicted, average="weighted"),
    "precision": metrics.precision_score(y, predicted, average=average),
    "recall": metrics.recall_score(y, predicted, average=average),
    "auc": metrics.roc_auc_score(y, scores, multi_class="ovr", average="weighted"),
    "pr_auc": metrics.average_precision_score(y, scores, average="weighted"),
    "log_loss": metrics.log_loss(y, numpy.maximum(p, 1e-15)),
    "balanced_accuracy": metrics.balanced_accuracy_score(y, predicted),
    **({"f1_positive": metrics.f1_score(y, predicted)} if binary else {}),
}`,
    {
      labels: labelled.map(({ label }) => label),
      probabilities: predictions.slice(0, -1).map(({ probability }) => probability),
      predictions: predictions.slice(0, -1).map(({ prediction }) => Number(prediction)),
    },
  );
  expect(test_metrics).toEqual(
    Object.fromEntries(
      Object.entries<number>(answer).map(([name, value]) => [name, expect.closeTo(value, 8)]),
    ),
  );
});
