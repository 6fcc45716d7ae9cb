"""The estimator that a user's code sets."""

import math
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from pyspark.ml import Estimator, Pipeline
from pyspark.ml.feature import StringIndexerModel

from modelbuilder_engine.errors import UserError, root_cause
from modelbuilder_engine.training.learner import Model, Saved, Split
from modelbuilder_engine.training.spark.frames import WEIGHT, is_weighted, takes_weights, training_frame
from modelbuilder_engine.training.spark.learner import SparkLearner
from modelbuilder_engine.training.spark.model import SparkModel, column_of, predictor_of, stages_of
from modelbuilder_engine.user_code import run_user_code


class Custom(SparkLearner):
    """`spec` also holds the `code`."""

    @cached_property
    def _estimator(self) -> Any:
        spark = self.context.spark
        namespace: dict[str, Any] = {"spark": spark, "sc": spark.sparkContext}
        run_user_code(self.spec["code"], namespace)
        estimator = namespace.get("estimator")
        if not isinstance(estimator, Estimator):
            found = "does not set it" if estimator is None else f"sets it to a {type(estimator).__name__}"
            wanted = "a Spark ML estimator, such as LogisticRegression()"
            raise UserError("invalid_estimator", f"The code must set `estimator` to {wanted}, but {found}.")
        # PySpark's default seed is a hash that differs from one process to the next.
        for stage in _within(estimator):
            if stage.hasParam("seed") and not stage.isSet("seed"):
                stage.set(stage.seed, self.spec["seed"])
        return estimator

    def fit(self, split: Split, deadline: float | None) -> Model:
        estimator, spark = self._estimator, self.context.spark
        if is_weighted(split):
            weighing = [stage for stage in _within(estimator) if takes_weights(stage)]
            for stage in weighing:
                if not stage.isSet("weightCol"):
                    stage.set(stage.weightCol, WEIGHT)
            # OneVsRest only passes weights on.
            if all(stage.hasParam("classifier") for stage in weighing):
                self.warn_of_weights(estimator, split)
        transformer = estimator.fit(training_frame(spark, split))
        classes = split.classes and _classes_of(transformer, split.classes)
        return SparkModel(spark, transformer, split.slots, classes)

    def save(self, model: SparkModel, folder: Path) -> Saved:
        """The parameters are those of the stage that predicts, which after a search are the best ones."""
        try:
            model.save(folder)
        except (AttributeError, TypeError, ValueError) as error:
            message = f"The estimator's model cannot be saved ({root_cause(error)})."
            raise UserError("invalid_estimator", f"{message} Use stages that are MLWritable.") from None
        params = {
            param.name: value
            for param, value in predictor_of(model.transformer).extractParamMap().items()
            if _is_plain(value) and not param.name.endswith("Col")
        }
        stages = [type(stage).__name__ for stage in stages_of(model.transformer)]
        return Saved(None, model.importances(), {"stages": stages}, params)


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
