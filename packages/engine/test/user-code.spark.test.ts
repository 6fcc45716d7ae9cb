import { expect, test } from "vitest";
import { testContext } from "../src/testing.ts";
import { failure, script } from "./support.ts";

test("an indented script keeps its multi-line strings, and its functions see top-level names", async () => {
  let output = "";
  const code = [
    "# a comment at the margin",
    "    factor = 3",
    '    text = """a',
    "b",
    '      c"""',
    "    def scale(n): return n * factor",
    '    if __name__ == "__main__":',
    '        result = [text, [scale(n) + factor for n in (1, 2)], "\\."]',
  ].join("\r\n");
  const onOutput = (text: string) => {
    output += text;
  };
  expect(await script(await testContext(), code, { onOutput })).toEqual(["a\nb\n      c", [6, 9], "\\."]);
  expect(output).toBe("");
});

test.each([
  ["x = 1\ny = (", 2, /^SyntaxError: '\(' was never closed$/],
  ["  x = 1\n  if x:\n  y = 2", 3, /^IndentationError: .* on line 2$/],
  ["  x = 1\n  return x", 2, /^SyntaxError: 'return' outside function$/],
  ["\n  def f():\n    return {}['key']\n  f()", 3, /^KeyError: 'key'$/],
  ["import sys\nsys.exit()", 2, /called exit\(\)/],
  ["import os\n\nos._exit(3)", 3, /called exit\(3\)/],
  ["x = 1\nspark.range(1).select('nope')", 2, /^AnalysisException: .*`nope`/],
])("%j fails with its cause and line", async (code, line, message) => {
  const error = await failure(script(await testContext(), code));
  expect(error).toMatchObject({ code: "script_error", line, message: expect.stringMatching(message) });
});

test("a script may open and close Spark in the usual ways, and use Spark 2's names", async () => {
  let output = "";
  const code = `
from pyspark import SparkConf, SparkContext
from pyspark.ml.feature import OneHotEncoder, OneHotEncoderEstimator
from pyspark.sql import SparkSession, SQLContext
spark.range(3).createOrReplaceTempView("numbers")
contexts = [SparkContext(conf=SparkConf().setMaster("local[9]")), SparkContext("local", "x"), SparkContext.getOrCreate()]
built = SparkSession.builder.master("local[9]").appName("mine").config("spark.driver.memory", "9g").getOrCreate()
sc.setLogLevel("INFO")
frames = [each.table("numbers") for each in (built, SparkSession(sc), SQLContext(sc))]
spark.stop(); sc.stop()
fitted = OneHotEncoderEstimator(inputCols=["id"], outputCols=["hot"]).fit(frames[0]).transform(frames[0])
unfitted = OneHotEncoder(inputCol="id", outputCol="hot").transform(frames[2])
result = [all(each is sc for each in contexts), [list(f.first().hot) for f in (fitted, unfitted)]]`;
  const onOutput = (text: string) => {
    output += text;
  };
  expect(await script(await testContext(), code, { onOutput })).toEqual([
    true,
    [
      [1, 0],
      [1, 0],
    ],
  ]);
  expect(output).toBe("");
});

test("UDFs, RDDs, broadcasts, accumulators and pandas work, and a UDF's error has its line", async () => {
  const ctx = await testContext();
  const code = `
from pyspark.sql.functions import udf
offset, seen = sc.broadcast(10), sc.accumulator(0)
def shift(row):
    seen.add(1)
    return (row.id + offset.value,)
frame = spark.range(3).rdd.map(shift).toDF("n long")
result = [frame.select(udf(lambda n: n * 2, "long")("n").alias("m")).toPandas()["m"].tolist(), seen.value]`;
  expect(await script(ctx, code)).toEqual([[20, 22, 24], 3]);

  const failing = `
from pyspark.sql.functions import udf
def invert(n):
    return 1 / n
spark.range(1).select(udf(invert)("id")).collect()`;
  expect(await failure(script(ctx, failing))).toMatchObject({
    code: "script_error",
    line: 4,
    message: "ZeroDivisionError: division by zero",
  });
});
