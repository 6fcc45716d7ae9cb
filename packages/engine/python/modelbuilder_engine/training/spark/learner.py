"""What Spark's own estimators and custom ones share: saving and loading."""

from pathlib import Path
from typing import Any

from pyspark.ml.util import DefaultParamsReader

from modelbuilder_engine.training.learner import Json, Learner, Model, Saved, Split
from modelbuilder_engine.training.spark.model import SparkModel
from modelbuilder_engine.training.spark.saved_numbers import read_numbers


class SparkLearner(Learner):
    def save(self, model: SparkModel, folder: Path) -> Saved:
        model.save(folder)
        return Saved(read_numbers(folder), model.importances(), {}, {})

    def load(self, folder: Path, classes: list[int], slots: list[Json]) -> Model:
        spark = self.context.spark
        return SparkModel(spark, DefaultParamsReader.loadParamsInstance(str(folder), spark), slots, classes)

    def libraries(self) -> dict[str, str]:
        return {}

    def warn_of_weights(self, estimator: Any, split: Split) -> None:
        """For an estimator that takes none."""
        start = f"{type(estimator).__name__} takes no weights, so"
        found = [
            ("classes_not_balanced", split.class_weights is not None, "its classes were not balanced."),
            (
                "weights_ignored",
                split.has_weights,
                "it was fitted without weight_column. Its metrics use it.",
            ),
        ]
        self.warnings = [
            {"code": code, "message": f"{start} {end}"} for code, applies, end in found if applies
        ]
