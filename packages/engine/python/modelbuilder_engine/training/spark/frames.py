"""A training part as the frame that Spark's estimators are fitted on."""

from typing import Any

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as sf

from modelbuilder_engine.spark.door import read_part
from modelbuilder_engine.training.learner import Split

WEIGHT = "weight"


def is_weighted(split: Split) -> bool:
    return split.has_weights or split.class_weights is not None


def takes_weights(stage: Any) -> bool:
    """Some of Spark's estimators inherit the parameter and ignore it. Those have no setter for it."""
    is_sparks = type(stage).__module__.startswith("pyspark.")
    return hasattr(stage, "setWeightCol") if is_sparks else bool(stage.hasParam("weightCol"))


def training_frame(spark: SparkSession, split: Split) -> DataFrame:
    """`features`, `label` (classes in the model's own numbering), and `weight` where rows have one."""
    # Spark's trees refuse a feature with more categories than there are rows, so that one counts as a number.
    slots = [{} if slot.get("categories", 0) > split.rows else slot for slot in split.slots]
    frame = read_part(spark, split.training, slots).where("label IS NOT NULL")
    if split.has_weights:
        frame = frame.where(f"{WEIGHT} > 0")
    if not split.class_count:
        return frame
    label = sf.col("label")
    if len(split.classes) < split.class_count:
        label = sf.array_position(sf.lit(split.classes), label.cast("int")) - 1
    frame = with_classes(frame, label, len(split.classes))
    if split.class_weights is None:
        return frame
    by_class = sf.lit(split.class_weights)[sf.col("label").cast("int")]
    return frame.withColumn(WEIGHT, by_class * sf.col(WEIGHT) if split.has_weights else by_class)


def with_classes(frame: DataFrame, label: Column, class_count: int) -> DataFrame:
    """The metadata spares Spark a job that counts the classes."""
    metadata = {"ml_attr": {"type": "nominal", "num_vals": class_count}}
    return frame.withColumn("label", label.cast("double").alias("label", metadata=metadata))
