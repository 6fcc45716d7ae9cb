import { execFileSync } from "node:child_process";
import { mkdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { loadConfig } from "@modelbuilder/contracts";
import { ensureRuntime } from "@modelbuilder/runtime";
import { outputOf, runProgram } from "../support/command.ts";

/** A script's model is the classifier alone, so the table gets the `features` that the script made. */
const PROGRAM = `
import json, sys
from pyspark.ml import PipelineModel
from pyspark.ml.feature import VectorAssembler
from pyspark.sql import SparkSession

spark = (
    SparkSession.builder.master("local[1]")
    .config("spark.ui.enabled", "false")
    .config("spark.sql.session.timeZone", "UTC")
    .config("spark.driver.extraJavaOptions", "-XX:TieredStopAtLevel=1")
    .getOrCreate()
)
table = spark.read.parquet(sys.argv[1])
assembled = VectorAssembler(inputCols=["months", "spend"], outputCol="features").transform(table)
for folder, mode in json.loads(sys.argv[2]):
    classes = json.load(open(f"{folder}/classes.json"))["classes"]
    rows = PipelineModel.load(folder).transform(assembled if mode == "code" else table).collect()
    json.dump([
        {"prediction": classes[int(row.prediction)], "probability": list(row.probability) if "probability" in row else None}
        for row in rows
    ], open(f"{folder}.json", "w"))
`;

/** What each Spark export predicts for a Parquet file, in a PySpark that knows nothing of the service. */
export async function predictInPlainSpark(
  folder: string,
  table: string,
  exports: { archive: Buffer; mode: string }[],
) {
  const models = exports.map(({ mode }, index) => [join(folder, String(index)), mode] as const);
  for (const [index, [path]] of models.entries()) {
    await mkdir(path);
    execFileSync("tar", ["-xzf", "-", "-C", path], { input: exports[index]?.archive });
  }
  const { python } = await ensureRuntime(loadConfig(process.env), { parts: ["engine"] });
  const env = { PYSPARK_PYTHON: python, SPARK_LOCAL_IP: "127.0.0.1" };
  await outputOf(runProgram(python, ["-c", PROGRAM, table, JSON.stringify(models)], { cwd: folder, env }));
  return Promise.all(models.map(async ([path]) => JSON.parse(await readFile(`${path}.json`, "utf8"))));
}
