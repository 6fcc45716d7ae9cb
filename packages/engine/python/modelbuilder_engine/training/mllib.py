"""Fits one of Spark's own classifiers."""

from importlib import import_module
from typing import Any

from pyspark.ml.classification import OneVsRestModel
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as sf

from modelbuilder_engine.spark.door import read_part
from modelbuilder_engine.training.forest import fit_in_shares
from modelbuilder_engine.training.model import TrainingPart
from modelbuilder_engine.training.spark_model import SparkModel

WEIGHT = "weight"
_SHARES = "rowShares"


def make_estimator(spec: dict[str, Any]) -> Any:
    module, _, name = spec["name"].rpartition(".")
    estimator = getattr(import_module(module), name)()
    # One by one, since a constructor does not take every parameter that its estimator has.
    for param, value in spec["params"].items():
        if param != _SHARES:
            estimator.set(estimator.getParam(param), value)
    return estimator


def takes_weights(stage: Any) -> bool:
    """Some of Spark's estimators inherit the parameter and ignore it. Those have no setter for it."""
    is_sparks = type(stage).__module__.startswith("pyspark.")
    return hasattr(stage, "setWeightCol") if is_sparks else bool(stage.hasParam("weightCol"))


def fit(
    spark: SparkSession, estimator: Any, spec: dict[str, Any], part: TrainingPart, threads: int
) -> SparkModel:
    shares = spec["params"].get(_SHARES, 1)
    if part.weights and takes_weights(estimator):
        estimator.setWeightCol(WEIGHT)
    frame = training_frame(spark, part)
    if spec["binary"] and len(part.classes) > 2:
        label = sf.col("label")
        frames = [_with_label(frame, label == number, 2) for number in range(len(part.classes))]
        transformer: Any = OneVsRestModel([estimator.fit(binary) for binary in frames])
        transformer.set(transformer.classifier, estimator)
    elif shares > 1:
        transformer = fit_in_shares(estimator, frame, part.rows, shares, threads)
    else:
        transformer = estimator.fit(frame)
    return SparkModel(spark, transformer, part.slots, part.classes)


def training_frame(spark: SparkSession, part: TrainingPart) -> DataFrame:
    """`features`, `label` in the model's own numbering, and `weight` where the classes are balanced."""
    # Spark's trees refuse a feature with more categories than there are rows, so that one counts as a number.
    slots = [{} if slot.get("categories", 0) > part.rows else slot for slot in part.slots]
    frame = read_part(spark, part.part, slots).select("label", "features").where("label IS NOT NULL")
    label = sf.col("label")
    if len(part.classes) < len(part.counts):
        label = sf.array_position(sf.lit(part.classes), label.cast("int")) - 1
    frame = _with_label(frame, label, len(part.classes))
    if part.weights:
        return frame.withColumn(WEIGHT, sf.lit(part.weights)[sf.col("label").cast("int")])
    return frame


def _with_label(frame: DataFrame, label: Column, class_count: int) -> DataFrame:
    """The metadata spares Spark a job that counts the classes."""
    metadata = {"ml_attr": {"type": "nominal", "num_vals": class_count}}
    return frame.withColumn("label", label.cast("double").alias("label", metadata=metadata))
