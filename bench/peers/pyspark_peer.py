"""The same work in one plain PySpark script. The driver times the whole process."""

import json
import statistics
import sys
import textwrap
import time
from pathlib import Path
from typing import Any

from pyspark.ml import Pipeline, classification
from pyspark.ml.evaluation import BinaryClassificationEvaluator
from pyspark.ml.feature import OneHotEncoder, StringIndexer, VectorAssembler
from pyspark.ml.functions import vector_to_array
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.functions import col

CLASSIFIERS = {
    "lr": classification.LogisticRegression,
    "dt": classification.DecisionTreeClassifier,
    "rf": classification.RandomForestClassifier,
    "gb": classification.GBTClassifier,
    "nb": classification.NaiveBayes,
    "svc": classification.LinearSVC,
}
TIMED_ROWS = 30


def preprocessing(training: DataFrame, label: str) -> list[Any]:
    texts = [name for name, kind in training.dtypes if kind == "string" and name != label]
    numbers = [name for name, kind in training.dtypes if kind != "string" and name != label]
    indexes, encoded = [f"{name}_index" for name in texts], [f"{name}_hot" for name in texts]
    return [
        StringIndexer(inputCols=texts, outputCols=indexes, handleInvalid="keep"),
        OneHotEncoder(inputCols=indexes, outputCols=encoded),
        VectorAssembler(inputCols=numbers + encoded, outputCol="features"),
        StringIndexer(inputCol=label, outputCol="label"),
    ]


def build(task: dict[str, Any], training: DataFrame, testing: DataFrame) -> dict[str, Any]:
    columns = testing.columns
    if "script" in task:
        made: dict[str, Any] = {
            "training_df": training,
            "testing_df": testing,
            "spark": training.sparkSession,
        }
        exec(textwrap.dedent(task["script"]), made)
        training, scored, testing = (
            made[f"features_{part}"] for part in ("training", "evaluation", "testing")
        )
        columns = [name for name in testing.columns if name != "features"]
    else:
        fitted = Pipeline(stages=preprocessing(training, task["label"])).fit(training)
        training, testing = fitted.transform(training), fitted.transform(testing)
        scored = testing
    training = training.select("label", "features").cache()
    scored.cache()
    testing.cache()

    auc = {}
    for name in task["classifiers"]:
        model = CLASSIFIERS[name]().fit(training)
        model.save(str(Path(task["folder"]) / f"{name}-model"))
        score = "rawPrediction" if name == "svc" else "probability"
        auc[name] = BinaryClassificationEvaluator(rawPredictionCol=score).evaluate(model.transform(scored))
        predictions = model.transform(testing).select(
            *columns, "prediction", vector_to_array(col(score)).alias(score)
        )
        predictions.write.parquet(str(Path(task["folder"]) / f"{name}-predictions"))
    return {"auc": auc}


def predict_rows(task: dict[str, Any], training: DataFrame, testing: DataFrame) -> dict[str, Any]:
    """Times `transform` on one raw row at a time, on a warm session."""
    stages = preprocessing(training, task["label"])
    model = Pipeline(stages=[*stages, classification.RandomForestClassifier()]).fit(training)
    rows, seconds = testing.limit(2 * TIMED_ROWS).toArrow(), []
    for row in range(rows.num_rows):
        began = time.perf_counter()
        frame = training.sparkSession.createDataFrame(rows.slice(row, 1))
        model.transform(frame).select("prediction", "probability").collect()
        seconds.append(time.perf_counter() - began)
    return {"seconds": [statistics.median(seconds[-TIMED_ROWS:])]}


def main(task: dict[str, Any]) -> None:
    spark = (
        SparkSession.builder.master("local[*]")
        .config("spark.driver.memory", f"{task['heap_mb']}m")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.ansi.enabled", "false")
        .getOrCreate()
    )
    training, testing = (
        spark.read.csv(task[part], header=True, inferSchema=True) for part in ("train", "test")
    )
    print(json.dumps((predict_rows if task.get("online") else build)(task, training, testing)))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
