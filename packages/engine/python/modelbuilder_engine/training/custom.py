"""Fits the estimator that a user's code sets."""

import math
from collections.abc import Iterator
from typing import Any

from pyspark.ml import Estimator, Pipeline
from pyspark.ml.feature import StringIndexerModel
from pyspark.sql import SparkSession

from modelbuilder_engine.errors import UserError
from modelbuilder_engine.training.mllib import WEIGHT, takes_weights, training_frame
from modelbuilder_engine.training.model import TrainingPart
from modelbuilder_engine.training.spark_model import SparkModel, column_of, predictor_of, stages_of
from modelbuilder_engine.user_code import run_user_code


def make_estimator(spark: SparkSession, code: str, seed: int) -> Any:
    namespace: dict[str, Any] = {"spark": spark, "sc": spark.sparkContext}
    run_user_code(code, namespace)
    estimator = namespace.get("estimator")
    if not isinstance(estimator, Estimator):
        found = "does not set it" if estimator is None else f"sets it to a {type(estimator).__name__}"
        wanted = "a Spark ML estimator, such as LogisticRegression()"
        raise UserError("invalid_estimator", f"The code must set `estimator` to {wanted}, but {found}.")
    # PySpark's default seed is a hash that differs from one process to the next.
    for stage in _within(estimator):
        if stage.hasParam("seed") and not stage.isSet("seed"):
            stage.set(stage.seed, seed)
    return estimator


def can_balance(estimator: Any) -> bool:
    """OneVsRest only passes weights on."""
    return any(takes_weights(stage) and not stage.hasParam("classifier") for stage in _within(estimator))


def fit(spark: SparkSession, estimator: Any, part: TrainingPart) -> SparkModel:
    for stage in _within(estimator) if part.weights else []:
        if takes_weights(stage) and not stage.isSet("weightCol"):
            stage.set(stage.weightCol, WEIGHT)
    transformer = estimator.fit(training_frame(spark, part))
    return SparkModel(spark, transformer, part.slots, _classes_of(transformer, part.classes))


def describe(model: SparkModel) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters of the stage that predicts, which after a search are the best ones, and some facts."""
    params = {
        param.name: value
        for param, value in predictor_of(model.transformer).extractParamMap().items()
        if _is_plain(value) and not param.name.endswith("Col")
    }
    return params, {"stages": [type(stage).__name__ for stage in stages_of(model.transformer)]}


def _within(estimator: Any) -> Iterator[Any]:
    yield estimator
    inner = estimator.getStages() if isinstance(estimator, Pipeline) else []
    wrapped = [name for name in ("estimator", "classifier") if estimator.hasParam(name)]
    for stage in [*inner, *(estimator.getOrDefault(name) for name in wrapped if estimator.isDefined(name))]:
        yield from _within(stage)


def _classes_of(transformer: Any, classes: list[int]) -> list[int]:
    """A pipeline that indexes the label once more predicts in the order of that index."""
    learnt = column_of(predictor_of(transformer), "labelCol")
    for stage in stages_of(transformer):
        columns = column_of(stage, "inputCol"), column_of(stage, "outputCol")
        if isinstance(stage, StringIndexerModel) and columns == ("label", learnt):
            return [classes[int(float(label))] for label in stage.labels]
    return classes


def _is_plain(value: Any) -> bool:
    if isinstance(value, list):
        return all(_is_plain(item) and not isinstance(item, str | bool | list) for item in value)
    return isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))
