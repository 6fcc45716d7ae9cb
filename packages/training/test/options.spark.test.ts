import { describe, expect, test } from "vitest";
import { dataFile, hasData } from "../../../tests/support/data.ts";
import { importTable } from "../../preprocess/test/support.ts";
import { preprocessed } from "./builds.ts";
import {
  type Example,
  expectSamePredictions,
  featuresOf,
  MIXED_SLOTS,
  mixedExamples,
  predictOnline,
  predictSaved,
  type Table,
  trainOn,
} from "./support.ts";

const tableOf = (classes: string[], training: Example[]): Table => ({
  classes,
  slots: MIXED_SLOTS,
  training,
  testing: mixedExamples(90, classes.length, 2),
});
const TWO = tableOf(["no", "yes"], mixedExamples(200, 2, 1));
const THREE = tableOf(["a", "b", "c"], mixedExamples(200, 3, 1));

test("folds give the mean and spread of their own fits, and the saved model has seen every row", async () => {
  const folds = [0, 1].map((fold) => ({
    training: TWO.training.filter((_, row) => row < 100 === (fold === 0)),
    evaluation: TWO.training.filter((_, row) => row < 100 !== (fold === 0)),
  }));
  const trained = await trainOn(await featuresOf({ ...TWO, folds }), "nb");
  const [first = 0, second = 0] = await Promise.all(
    folds.map(async (fold) => (await trainOn(await featuresOf({ ...TWO, ...fold }), "nb")).metrics?.auc),
  );
  expect(first).not.toBe(second);
  expect(trained.metrics?.auc).toBeCloseTo((first + second) / 2, 12);
  expect(trained.metrics_std?.auc).toBeCloseTo(Math.abs(first - second) / 2, 12);
  expect(trained.explanation.per_class?.map(({ support }) => support)).toEqual([100, 100]);

  const whole = await trainOn(await featuresOf(TWO), "nb");
  expect(whole.metrics).toBeNull();
  expectSamePredictions(trained.predictions, whole.predictions, 1e-12);
});

test.each(["lr", "xgb"])("balance_classes makes %s find a rare class", async (id) => {
  const weak = (examples: Example[]) =>
    examples.map(({ label, features }) => ({ label, features: features.with(0, 0) }));
  const training = weak(mixedExamples(800, 2, 1).filter(({ label }, row) => label === 0 || row % 20 === 1));
  const features = await featuresOf({ ...TWO, training, testing: weak(mixedExamples(200, 2, 2)) });
  const item = { classifier: id, params: id === "xgb" ? { max_depth: 1, n_estimators: 5 } : {} };
  const plain = await trainOn(features, item);
  const balanced = await trainOn(features, item, { request: { balance_classes: true } });
  expect(plain.test_metrics?.recall).toBeLessThan(0.1);
  expect(balanced.test_metrics?.recall).toBeGreaterThan(0.3);
});

test.each([
  { classifier: "lr", params: { threshold: 0.9, elasticNetParam: 1, regParam: 0.1 } },
  { classifier: "lr", params: { family: "multinomial", thresholds: [0.1, 0.9] } },
  { classifier: "svc", params: { threshold: 0.5, maxIter: 5 } },
  { classifier: "nb", params: { modelType: "complement" } },
  { classifier: "dt", params: { thresholds: [0.1, 0.9], maxDepth: 2 } },
  { classifier: "gb", params: { thresholds: [0.1, 0.9], maxDepth: 2, maxIter: 2 } },
  {
    classifier: "xgb",
    params: { missing: 1, num_parallel_tree: 2, subsample: 0.5, grow_policy: "lossguide" },
  },
])("$classifier with $params predicts the same online", async (item) => {
  const trained = await trainOn(await featuresOf(TWO), item);
  expect(trained.effective_params).toMatchObject(item.params);
  expectSamePredictions(await predictOnline(trained, TWO), trained.predictions);
});

test("a forest in shares learns from every row once, and is one model online and when loaded", async () => {
  const table = { ...THREE, training: mixedExamples(600, 3, 1), filesPerPart: 2 };
  const features = await featuresOf(table);
  const params = { numTrees: 7, rowShares: 3, maxDepth: 3, thresholds: [1, 1, 3] };
  const trained = await trainOn(features, { classifier: "rf", params });
  expect(trained.effective_params).toMatchObject(params);
  expect(trained.explanation.facts).toMatchObject({ trees: 7 });
  expect(trained.test_metrics?.auc).toBeGreaterThan(0.9);
  expectSamePredictions(await predictOnline(trained, table), trained.predictions);
  expectSamePredictions(await predictSaved(features, trained), trained.predictions);

  // Each tree is a single leaf with its share's class counts, and one row alone has the class "c".
  const training = [...TWO.training, ...TWO.training, { label: 2, features: [9, 0, 0, 0, 0] }];
  const leaves = { numTrees: 4, rowShares: 4, maxDepth: 0, bootstrap: false };
  const stumps = await trainOn(await featuresOf({ ...THREE, training }), {
    classifier: "rf",
    params: leaves,
  });
  const rowsInItsShare = 1 / (4 * (stumps.predictions[0]?.probability?.[2] ?? 0));
  expect(rowsInItsShare).toBeCloseTo(Math.round(rowsInItsShare), 6);
  expect(Math.abs(rowsInItsShare - 100)).toBeLessThan(30);
});

test("a share of one tree still tries some of the features, as a forest's trees do", async () => {
  const features = await featuresOf({ ...TWO, training: mixedExamples(600, 2, 1) });
  const predictionsWith = async (featureSubsetStrategy: string) => {
    const params = { numTrees: 3, rowShares: 3, maxDepth: 2, featureSubsetStrategy };
    return (await trainOn(features, { classifier: "rf", params })).predictions;
  };
  const auto = await predictionsWith("auto");
  expect(auto).toEqual(await predictionsWith("sqrt"));
  expect(auto).not.toEqual(await predictionsWith("all"));
});

test("thresholds must be as many as the classes", async () => {
  const item = { classifier: "dt", params: { thresholds: [1, 2] } };
  await expect(trainOn(await featuresOf(THREE), item)).rejects.toThrow(
    "2 numbers, but the label has 3 classes",
  );
});

test("xgb stops early where more trees gain nothing, and saves only those up to its best", async () => {
  const training = mixedExamples(1000, 2, 1).map(({ features }, row) => ({
    features,
    label: (row >> 1) % 2,
  }));
  const trained = await trainOn(await featuresOf({ ...TWO, training }), "xgb");
  expect(trained.explanation.facts.trees).toBeLessThan(30);
  expect(trained.libraries.xgboost).toMatch(/^\d+\./);
});

describe("a custom estimator", () => {
  const custom = (code: string) => ({ classifier: "custom", code });

  test.runIf(hasData)(
    "may be the manual's FMClassifier, which takes no sparse vector with zeros",
    async () => {
      const titanic = await importTable(dataFile("titanic/train.csv"));
      const { features, fetch } = await preprocessed(titanic, titanic, { label: "Survived" });
      const code =
        "from pyspark.ml.classification import FMClassifier\nestimator = FMClassifier(stepSize=0.05)";
      expect((await trainOn(features, custom(code), { fetch })).metrics?.auc).toBeGreaterThan(0.75);
    },
  );

  test("that ignores weights says that its classes were not balanced", async () => {
    const code = "from pyspark.ml.classification import FMClassifier\nestimator = FMClassifier(maxIter=1)";
    const trained = await trainOn(await featuresOf(TWO), custom(code), {
      request: { balance_classes: true },
    });
    expect(trained.warnings.map((warning) => warning.code)).toEqual(["classes_not_balanced"]);
  });

  test("may be a search over a pipeline that indexes the label anew", async () => {
    const features = await featuresOf(THREE);
    const trained = await trainOn(
      features,
      custom(`
        from pyspark.ml import Pipeline
        from pyspark.ml.classification import DecisionTreeClassifier
        from pyspark.ml.evaluation import MulticlassClassificationEvaluator
        from pyspark.ml.feature import StringIndexer
        from pyspark.ml.tuning import CrossValidator, ParamGridBuilder
        indexer = StringIndexer(inputCol="label", outputCol="index", stringOrderType="alphabetDesc")
        tree = DecisionTreeClassifier(labelCol="index", predictionCol="guess")
        estimator = CrossValidator(
            estimator=Pipeline(stages=[indexer, tree]),
            estimatorParamMaps=ParamGridBuilder().addGrid(tree.maxDepth, [0, 3]).build(),
            evaluator=MulticlassClassificationEvaluator(labelCol="index", predictionCol="guess"),
            numFolds=2,
        )`),
    );
    expect(trained.test_metrics?.accuracy).toBeGreaterThan(0.7);
    expect(trained.effective_params).toMatchObject({ maxDepth: 3, seed: 42 });
    expect(trained.explanation.importances[0]?.feature).toBe("signal");
    expect(trained.size).toBeNull();
    expectSamePredictions(await predictSaved(features, trained), trained.predictions, 1e-12);
  });

  test.each([
    ["x = 1", { code: "invalid_estimator", message: expect.stringContaining("does not set it") }],
    ["\nestimator = 1 / 0", { code: "script_error", line: 2 }],
    [
      "from pyspark.ml.regression import LinearRegression\nestimator = LinearRegression()",
      { code: "invalid_estimator", message: expect.stringContaining("must be a classifier") },
    ],
  ])("fails with the cause: %j", async (code, error) => {
    await expect(trainOn(await featuresOf(TWO), custom(code))).rejects.toMatchObject(error);
  });
});
