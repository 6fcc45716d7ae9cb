import type { LocalTable } from "@modelbuilder/contracts";
import { beforeAll, describe, expect, test } from "vitest";
import { build, tableOf } from "./support.ts";

let training: LocalTable;

/** `port` is mostly `common`, and the label mostly its first value. */
const passengers = (common: string, rare: string, labels = ["<=50K", ">50K"]) =>
  tableOf(
    Array.from({ length: 60 }, (_, row) => ({
      age: 20 + ((row * 7) % 31),
      port: row % 5 < 3 ? common : rare,
      income: labels[row % 3 === 0 ? 1 : 0],
    })),
  );

beforeAll(async () => {
  training = await passengers("Bergen", "Oslo");
});

describe("errors say what to do", () => {
  const failure = (code: string) => build(code, training).catch((error) => error);
  const FEATURES = 'training_df.selectExpr("array(age) AS features", "income AS label")';

  test.each([
    "import not_installed.plots as plots",
    "from pyspark.sql.functions import udf; " +
      `features_training = ${FEATURES}.withColumn("label", udf(lambda _: __import__("not_installed"))("label")); ` +
      "features_evaluation = None",
    "training_df.toPandas().plot()",
    "training_df.toPandas().to_markdown()",
  ])("a missing module: %s", async (code) => {
    const error = await failure(`\n${code}`);
    expect(error).toMatchObject({ code: "script_error", line: 2 });
    expect(error.message).toMatch(
      /(not_installed|matplotlib|tabulate).*ENGINE_PACKAGES.* numpy \d.* pyspark \d/,
    );
    expect(error.message).not.toContain("pip");
  });

  test("a wrong name inside an installed package is not blamed on the installation", async () => {
    const { message } = await failure("import sklearn.cross_validation");
    expect(message).toBe("ModuleNotFoundError: No module named 'sklearn.cross_validation'");
  });

  test.each([
    ['spark.read.csv("data/train.csv", header=True)', "data/train.csv"],
    ['spark.read.format("json").load("../input/my train.json")', "../input/my train.json"],
    ['spark.read.parquet("/no/such/train.parquet")', "/no/such/train.parquet"],
    ['sc.textFile("train.txt").count()', "train.txt"],
    ['import pandas; pandas.read_csv("train.csv")', "train.csv"],
    ['import numpy; numpy.loadtxt("train.txt")', "train.txt"],
  ])("a leftover path: %s", async (code, path) => {
    const error = await failure(`\n${code}`);
    expect(error).toMatchObject({ code: "script_error", line: 2 });
    expect(error.message).toContain(`There is no file or folder "${path}".`);
    expect(error.message).toContain("use training_df and testing_df");
  });

  test.each(["dbfs:/FileStore/train.csv", "C:/Users/me/train.csv", String.raw`C:\Users\me\train.csv`])(
    "a path of another system: %s",
    async (path) => {
      expect((await failure(`spark.read.csv(r"${path}")`)).message).toContain(
        "use training_df and testing_df",
      );
    },
  );

  test.each([
    [`def main():\n  features_training = ${FEATURES}\nmain()`, /local to the function main\(\).*global/, 1],
    [
      `class Job:\n  def run(self):\n    features_training = 1\n    return lambda: features_training`,
      /local to the function run\(\)/,
      2,
    ],
    [
      "def main():\n  global features_training\n  features_training = 1",
      /main\(\), but that line never ran/,
      1,
    ],
    ["def show(features_training):\n  pass", /does not set features_training/, undefined],
    ["x = 1\n%matplotlib inline", /notebooks only/, 2],
  ])("%j", async (code, message, line) => {
    const error = await failure(code);
    expect([error.message, error.line]).toEqual([expect.stringMatching(message), line]);
  });

  test("findspark does nothing", async () => {
    const code = `import findspark
findspark.init("/opt/spark")
from findspark import find, init
init(spark_home=find())
features_training, features_evaluation = ${FEATURES}, None`;
    expect((await build(code, training)).features.training_counts).toEqual([40, 20]);
  });
});

describe("indexers", () => {
  const START = `
import tempfile
from pyspark.ml import Pipeline
from pyspark.ml.feature import OneHotEncoder, StringIndexer, VectorAssembler
indexers = Pipeline(stages=[
    StringIndexer(inputCol="port", outputCol="port_index"), StringIndexer(inputCol="income", outputCol="label"),
])
def apart(frame): return indexers.fit(frame).transform(frame)
def through_csv(frame):
    path = tempfile.mkdtemp() + "/rows"
    frame.write.csv(path, header=True)
    return spark.read.csv(path, header=True, inferSchema=True)
def through_pandas(frame): return spark.createDataFrame(frame.toPandas())
def assemble(frame, *columns):
    return VectorAssembler(inputCols=["age", *columns], outputCol="features").transform(frame)
def hot(frame): return OneHotEncoder(inputCol="port_index", outputCol="hot").fit(frame).transform(frame)
features_evaluation = None
`;
  const skew = async (each: string, testing: LocalTable, first = "") => {
    const code = `${START}${first}\nfeatures_training, features_testing = [${each} for df in (training_df, testing_df)]`;
    return (await build(code, training, testing)).warning("train_test_skew");
  };

  test.each([
    'assemble(through_csv(apart(df.cache())), "port_index")',
    'assemble(hot(through_pandas(apart(df.join(training_df.agg({"age": "max"}))))), "hot")',
    'assemble(through_csv(apart(through_csv(df))).withColumnRenamed("port_index", "code"), "code")',
    'assemble(apart(df), "port_index").rdd.map(lambda row: (row.label, row.features)).toDF(["label", "features"])',
  ])("that were fitted apart are reported: %s", async (each) => {
    expect(await skew(each, await passengers("Oslo", "Bergen"))).toMatchObject([
      { columns: ["port_index"], message: expect.stringContaining('"Oslo" is 1 in training and 0 in test') },
    ]);
  });

  test.each([
    [
      'assemble(through_csv(once.transform(df)), "port_index")',
      "apart(testing_df); apart(training_df.union(testing_df)); once = indexers.fit(training_df)",
    ],
    ["assemble(through_csv(apart(df)))", ""],
  ])(
    "are not reported where one serves both tables, or its column is no feature: %s",
    async (each, first) => {
      expect(await skew(each, await passengers("Oslo", "Bergen"), first)).toEqual([]);
    },
  );

  test.each(['assemble(apart(df), "port_index")', 'assemble(through_csv(apart(df)), "port_index")'])(
    "may give two spellings the same code, but not different ones: %s",
    async (each) => {
      expect(await skew(each, await passengers("BERGEN", "OSLO", ["<=50K.", ">50K."]))).toEqual([]);
      expect(await skew(each, await passengers("Bergen", "Oslo", [">50K.", "<=50K."]))).toMatchObject([
        { columns: ["label"], message: expect.stringContaining('">50K" is 1 in training and 0 in test') },
      ]);
    },
  );
});
