import { readdir, readFile } from "node:fs/promises";
import type { LocalTable } from "@modelbuilder/contracts";
import { testContext } from "@modelbuilder/engine/testing";
import { beforeAll, describe, expect, test } from "vitest";
import { dataFile, exampleScript, hasData, hasExample } from "../../../../tests/support/data.ts";
import { featurizeWithScript } from "../../src/script/index.ts";
import { importTable, readFeatures } from "../support.ts";
import { build, readRows, tableOf } from "./support.ts";

const shoppers = Array.from({ length: 120 }, (_, id) => ({
  id,
  age: 20 + ((id * 7) % 41),
  city: ["Oslo", "Oslo", "Oslo", "Lima", "Lima", "Pune"][id % 6],
  bought: id % 5 < 2 ? "yes" : "no",
}));
const visitors = [
  { id: 7, age: 30, city: "Lima", bought: "yes" },
  { id: 3, age: 41, city: "Lima", bought: "no" },
  { id: 9, age: 52, city: "Kyiv", bought: "maybe" },
  { id: 1, age: 25, city: "Oslo", bought: null },
];
let training: LocalTable;
let testing: LocalTable;

beforeAll(async () => {
  [training, testing] = await Promise.all([tableOf(shoppers), tableOf(visitors)]);
});

function featurize(built: Awaited<ReturnType<typeof build>>, table: LocalTable) {
  const { request, features, path } = built;
  const input = { request, features, layout: "given" as const, table, training: async () => training };
  return testContext().then((ctx) =>
    featurizeWithScript({ ...input, fetch: async (name) => path(name) }, ctx),
  );
}

test.skipIf(!hasExample)(
  "the example script runs as it is written, and is warned of its faults",
  async () => {
    const tables = await Promise.all([
      importTable(dataFile("titanic/train.csv")),
      importTable(dataFile("titanic/test.csv")),
    ]);
    const { features, layout, codes, warning } = await build(exampleScript(), ...tables);
    expect([layout.final.training.rows, layout.final.evaluation?.rows, layout.testing?.rows]).toEqual([
      80, 811, 417,
    ]);
    expect(features).toMatchObject({ classes: [0, 1], test_labelled: false });
    expect(codes).toEqual(["label_leak", "rows_dropped", "train_test_skew", "unseen_categories"]);
    expect(warning("label_leak")).toMatchObject([{ columns: ["label"] }]);
    expect(warning("rows_dropped")).toMatchObject([{ count: 1 }]);
    expect(warning("train_test_skew")).toMatchObject([{ columns: ["Initial_index"] }]);
  },
);

test.skipIf(!hasData)("a pipeline that goes through an RDD keeps its categories and its split", async () => {
  const code = `
from pyspark.ml import Pipeline
from pyspark.ml.feature import StringIndexer, VectorIndexer
from pyspark.ml.linalg import DenseVector

texts = self.fields_from_dataframe(training_df, is_string=True)
numbers = [name for name in self.fields_from_dataframe(training_df, False) if name != "left"]
indexers = Pipeline(stages=[StringIndexer(inputCol=name, outputCol=name + "_code") for name in texts])
coded = indexers.fit(training_df).transform(training_df).select("left", *numbers, *[n + "_code" for n in texts])
pairs = spark.createDataFrame(coded.rdd.map(lambda row: (row[0], DenseVector(row[1:]))), ["label", "raw"]).cache()
ready = VectorIndexer(inputCol="raw", outputCol="features", maxCategories=10).fit(pairs).transform(pairs)
features_training, features_evaluation = ready.randomSplit([0.7, 0.3], seed=5)
known = {tuple(row.raw) + (row.label,) for row in features_training.collect()}
scored = features_evaluation.collect()
print(len(scored), sum(tuple(row.raw) + (row.label,) in known for row in scored))`;
  const built = await build(code, await importTable(dataFile("hr/HR_comma_sep.csv")));
  const [scored, repeated] = built.output.trim().split(" ").map(Number);
  expect(built.features.evaluation).toMatchObject({ method: "script", rows: scored });
  expect(built.warnings).toMatchObject([{ code: "duplicate_rows", count: repeated }]);
  const slots = JSON.parse(await readFile(built.path(built.layout.final.slots), "utf8"));
  expect(slots.slice(-2)).toMatchObject([
    { name: "feature_8", categories: 10 },
    { name: "feature_9", categories: 3 },
  ]);
});

describe("a script in the habits of Spark 2", () => {
  const code = `
    from pyspark.sql import SparkSession, SQLContext
    from pyspark.sql.functions import udf
    from pyspark.ml import Pipeline
    from pyspark.ml.feature import OneHotEncoderEstimator, StandardScaler, StringIndexer, VectorAssembler

    spark = SparkSession.builder.appName("shop").getOrCreate()
    oldest = int(training_df.toPandas()["age"].max())
    SQLContext(sc).registerDataFrameAsTable(training_df, "shoppers")
    years_left = udf(lambda age: oldest - age, "long")
    training_df, testing_df = [
        frame.withColumn("years", years_left("age")) for frame in (spark.sql("SELECT * FROM shoppers"), testing_df)
    ]
    fitted = Pipeline(stages=[
        StringIndexer(inputCol="city", outputCol="code", handleInvalid="keep"),
        OneHotEncoderEstimator(inputCols=["code"], outputCols=["hot"]),
        VectorAssembler(inputCols=["years"], outputCol="numbers"),
        StandardScaler(inputCol="numbers", outputCol="scaled"),
        VectorAssembler(inputCols=["age", "scaled", "hot"], outputCol="features"),
    ]).fit(training_df)
    features_training = fitted.transform(training_df).where("id < 100")
    features_evaluation = fitted.transform(training_df).where("id >= 100")
    features_testing = fitted.transform(testing_df)
    spark.stop()`;
  let built: Awaited<ReturnType<typeof build>>;

  beforeAll(async () => {
    built = await build(code, training, testing, { label: "bought" });
  });

  test("has its slots traced to the user's columns", async () => {
    expect(JSON.parse(await readFile(built.path(built.layout.final.slots), "utf8"))).toEqual([
      { name: "age", column: "age" },
      { name: "years_scaled", column: "years" },
      ...["Oslo", "Lima", "Pune"].map((city) => ({ name: `hot_${city}`, column: "city", categories: 2 })),
    ]);
    expect(built.features.inputs[1]).toEqual({ name: "years_scaled", type: "number" });
  });

  test("keeps the order of its rows, and the test table's columns but for vectors", async () => {
    expect(built.features).toMatchObject({
      classes: ["no", "yes"],
      training_counts: [60, 40],
      test_labelled: true,
    });
    const labels = (await built.read(built.layout.final.training)).map(({ label }) => label);
    expect(labels).toEqual(shoppers.slice(0, 100).map(({ bought }) => Number(bought === "yes")));
    expect((await built.read(built.layout.testing)).map(({ label }) => label)).toEqual([1, 0, null, null]);
    const [first] = await readRows([built.path(built.features.test_rows as string)]);
    expect(first).toEqual({ id: 7n, age: 30n, city: "Lima", bought: "yes", years: 30n, code: 1 });
  });

  test("is warned of what its test table holds, and names every file that it leaves", async () => {
    expect(built.codes).toEqual(["missing_labels", "unknown_test_labels", "unseen_categories"]);
    expect(built.warning("unseen_categories")[0]?.message).toContain("(1 row)");
    expect(built.warning("unknown_test_labels")[0]?.message).toContain('"maybe"');
    expect((await readdir(built.path("."))).sort()).toEqual(built.files.toSorted());
  });

  test("gives a new table the features that the build would", async () => {
    const { part, warnings } = await featurize(built, await tableOf(visitors.toReversed()));
    const expected = (await built.read(built.layout.testing)).map(({ values }) => values).reverse();
    expect((await readFeatures(part, expected[0]?.length ?? 0)).vectors).toEqual(expected);
    expect(warnings.map(({ code }) => code)).toEqual(["unseen_categories"]);
  });
});

test("a random frame is evaluated once, and its model refuses to predict", async () => {
  const code = `
from pyspark.sql.functions import expr, array
draw = lambda frame: frame.withColumn("luck", expr("double(reflect('java.lang.Math', 'random'))"))
features_training, features_testing = [
    draw(frame).withColumn("features", array("luck", "age")) for frame in (training_df, testing_df)
]
features_evaluation = None`;
  const built = await build(code, training, testing, { label: "bought" });
  const kept = await readRows([built.path(built.features.test_rows as string)]);
  const vectors = (await built.read(built.layout.testing)).map(({ values }) => values);
  expect(vectors).toEqual(kept.map(({ luck, age }) => [luck, Number(age)]));
  expect(built.features.evaluation).toBeNull();
  await expect(featurize(built, testing)).rejects.toMatchObject({ code: "training_features_changed" });
});

test("folds are stratified, part the rows, and keep the script's partitions", async () => {
  const code = `
from pyspark.mllib.linalg import Vectors
rows = [(-1 if n % 4 else 5, Vectors.dense([n, 3])) for n in range(40)] + [(None, Vectors.sparse(2, {1: 3}))]
features_training = sc.parallelize(rows, 2).toDF(["label", "features"])
features_evaluation = None`;
  const built = await build(code, training, null, { folds: 5 });
  expect(built.features).toMatchObject({ classes: [-1, 5], evaluation_counts: [30, 10], test_rows: null });
  expect(built.layout.final.training.files).toHaveLength(2);
  expect(built.codes).toEqual(["missing_labels", "rows_dropped"]);
  const ids = (rows: Record<string, unknown>[]) =>
    rows.map(({ values }) => (values as number[])[0] as number);
  const all = Array.from({ length: 40 }, (_, id) => id);
  const scored: number[] = [];
  for (const fold of built.layout.folds) {
    const held = await built.read(fold.evaluation);
    expect(held.map(({ label }) => label).sort()).toEqual([0, 0, 0, 0, 0, 0, 1, 1]);
    expect(ids(await built.read(fold.training))).toEqual(all.filter((id) => !ids(held).includes(id)));
    scored.push(...ids(held));
  }
  expect(scored.sort((a, b) => a - b)).toEqual(all);
});

const assemble = (columns: string, split = "id >= 90") => `
from pyspark.ml.feature import VectorAssembler
from pyspark.sql.functions import col, lit
frame = training_df.withColumn("label", col("bought") == "yes").withColumn("one", lit(1))
frame = frame.withColumn("paid", col("label").cast("int") * col("age")).withColumn("old", col("age") > 40)
frame = VectorAssembler(inputCols=${columns}, outputCol="features").transform(frame)
features_training, features_evaluation = frame.where("id < 90"), frame.where("${split}")
`;

test("the evaluation fingerprint follows the rows, and not the features", async () => {
  const [plain, leaky, overlapping] = await Promise.all([
    build(assemble('["old"]'), training),
    build(assemble('["age", "paid", "one"]'), training),
    build(assemble('["old"]', "id >= 85"), training),
  ]);
  expect(plain.features.classes).toEqual([false, true]);
  expect(leaky.features.evaluation).toEqual(plain.features.evaluation);
  expect(overlapping.features.evaluation?.fingerprint).not.toBe(plain.features.evaluation?.fingerprint);
  expect(plain.warnings).toEqual([]);
  await expect(featurize(plain, testing)).rejects.toThrow("never reads testing_df");
  expect(leaky.warnings).toMatchObject([
    { code: "label_leak", columns: ["paid"] },
    { code: "columns_ignored", columns: ["one"] },
  ]);
});

test("rows that only look alike once columns are dropped are no duplicates", async () => {
  const narrow =
    "features_training, features_evaluation = [f.select('label', 'features') for f in (features_training, features_evaluation)]";
  expect((await build(assemble('["old"]') + narrow, training)).warnings).toEqual([]);
});

test("tables that are indexed and assembled apart are warned of", async () => {
  const code = `
from pyspark.ml.feature import StringIndexer, VectorAssembler
def prepare(frame, columns):
    frame = StringIndexer(inputCol="city", outputCol="code").fit(frame).transform(frame)
    return VectorAssembler(inputCols=columns, outputCol="features").transform(frame)
features_training, features_evaluation = prepare(training_df, ["code", "id", "age"]), None
features_testing = prepare(testing_df, ["code", "age", "id"]).select("features")`;
  const built = await build(code, training, testing, { label: "bought" });
  expect(built.warning("train_test_skew")).toMatchObject([{ columns: ["id", "age"] }, { columns: ["code"] }]);
  expect(built.warning("unseen_categories")[0]?.message).toContain('"Kyiv"');
  expect(await readRows([built.path(built.features.test_rows as string)])).toHaveLength(4);
});

test("an id that is no feature is found, unless the script splits by it", async () => {
  const visits = await tableOf(
    Array.from({ length: 480 }, (_, row) => {
      const person = row % 60;
      return {
        person: `p${person}`,
        size: Math.sin(person) + row / 1e6,
        label: Number(Math.sin(person ** 2) > 0),
      };
    }),
  );
  const script = (split: string) => `
from pyspark.ml.feature import VectorAssembler
frame = VectorAssembler(inputCols=["size"], outputCol="features").transform(training_df)
features_training, features_evaluation = ${split}`;
  const atRandom = script("frame.randomSplit([0.8, 0.2], seed=1)");
  const [leak, ...others] = (await build(atRandom, visits)).warnings;
  expect([leak, others]).toMatchObject([{ code: "group_leak", cure: { group_by: "person", folds: 5 } }, []]);
  expect((await build(atRandom, visits, null, leak?.cure)).codes).toEqual(["rows_dropped"]);
  const apart = script(`frame.where("person < 'p5'"), frame.where("person >= 'p5'")`);
  expect((await build(apart, visits)).warnings).toEqual([]);
});
