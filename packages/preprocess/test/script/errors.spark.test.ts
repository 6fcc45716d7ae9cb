import type { LocalTable } from "@modelbuilder/contracts";
import { beforeAll, expect, test } from "vitest";
import { build, tableOf } from "./support.ts";

let table: LocalTable;

beforeAll(async () => {
  table = await tableOf([1, 2, null, 4].map((size, id) => ({ id, size, label: id % 2 })));
});

const START = `from pyspark.sql.functions import *
features_training = features_testing = training_df.withColumn("features", array("id"))
features_evaluation = None
`;
const withFeatures = (variable: string, column: string) =>
  `${variable} = training_df.withColumn("features", ${column})`;

test.each([
  ["del features_testing", /does not set features_testing\. Set it/],
  ["feature_training = features_training; del features_training", /it does set feature_training/],
  ["features_training = None", /features_training is None, not a Spark DataFrame/],
  ["features_evaluation = training_df.rdd", /features_evaluation is an RDD.*createDataFrame/],
  ["features_testing = testing_df", /features_testing has no column "features".*VectorAssembler/],
  [
    "features_training = features_training.drop('label')",
    /no column "label".*columns are: id, size, features/,
  ],
  [withFeatures("features_training", "col('id')"), /is of type bigint, and must be a vector/],
  [
    "features_training = features_training.withColumn('label', col('features'))",
    /label "label".*array<bigint>/,
  ],
  ["features_training = features_training.where('id > 9')", /features_training has no rows/],
  ["features_evaluation = features_training.limit(0)", /features_evaluation has no rows/],
  [withFeatures("features_testing", "array('id', 'id')"), /has 1 feature, but features_testing has 2/],
  [withFeatures("features_training", "sequence(lit(0), 'id')"), /differ in size, from 1 to 4/],
  [
    withFeatures("features_testing", "when(col('id') > 0, array('id'))"),
    /features_testing are null in 1 row/,
  ],
  [
    "from pyspark.ml.feature import VectorAssembler as A\n" +
      "features_training = A(inputCols=['id', 'size'], outputCol='features', handleInvalid='keep').transform(training_df)",
    /NaN or infinity in 1 row, in "size"/,
  ],
  [
    "from pyspark.ml.feature import VectorAssembler as A\n" +
      "features_training = A(inputCols=['size'], outputCol='features').transform(training_df)",
    /^features_training.*missing value.*fillna/,
  ],
])("%s", async (line, message) => {
  await expect(build(START + line, table, table)).rejects.toThrow(message);
});

test("an error that a UDF raises after the script has ended has its line", async () => {
  const code = `${START}def half(size):\n    return size / 2\n${withFeatures("features_testing", "array(udf(half, 'double')('size'))")}`;
  await expect(build(code, table, table)).rejects.toMatchObject({
    code: "script_error",
    line: 5,
    message: expect.stringContaining("TypeError: unsupported operand"),
  });
});

test("more folds than a class has rows", async () => {
  await expect(build(START, table, null, { folds: 3 })).rejects.toThrow(/3 folds need 3 rows.* has 2 rows/);
});
