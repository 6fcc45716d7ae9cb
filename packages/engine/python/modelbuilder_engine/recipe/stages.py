"""Runs stock Spark ML stages. The worker compiles fitted steps to them, with the code that writes exports."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from modelbuilder_engine.host import link

Step = dict[str, Any]
Stage = dict[str, Any]
"""A `SparkStage` of packages/preprocess/src/recipe/spark."""


def of_steps(steps: Sequence[Step], *kept: str) -> list[Stage]:
    """A sql step gives three: to the user's names, its statement, and back to ids. `kept` pass through."""
    stages: list[Stage] = link.ask_worker("stages", {"steps": steps, "kept": kept}) if steps else []
    return stages


def statement(query: str) -> Stage:
    return {"kind": "SQLTransformer", "params": {"statement": json.dumps(query)}}


def select(expressions: Iterable[str]) -> Stage:
    return statement(f"SELECT {', '.join(expressions)} FROM __THIS__")


def _instantiate(spark: SparkSession, stage: Stage) -> Any:
    # Lists cross as JSON: py4j would make a round trip for each element.
    jvm: Any = spark._jvm
    arguments: list[Any] = [stage["kind"]]
    if "vocabulary" in stage:
        array_class = jvm.java.lang.Class.forName("[Ljava.lang.String;")
        mapper = getattr(jvm, "com.fasterxml.jackson.databind.ObjectMapper")()
        arguments.append(mapper.readValue(json.dumps(stage["vocabulary"]), array_class))
    instance = getattr(jvm, f"org.apache.spark.ml.feature.{stage['kind']}")(*arguments)
    for name, value in stage["params"].items():
        param = instance.getParam(name)
        instance.set(param, param.jsonDecode(value))
    return instance


def run(frame: DataFrame, stages: Sequence[Stage]) -> DataFrame:
    java_frame = frame._jdf
    for stage in stages:
        java_frame = _instantiate(frame.sparkSession, stage).transform(java_frame)
    return DataFrame(java_frame, frame.sparkSession)
