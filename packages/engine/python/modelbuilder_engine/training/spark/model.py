"""A fitted Spark ML transformer as a `Model`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyspark.ml import PipelineModel
from pyspark.ml.classification import GBTClassificationModel, OneVsRestModel, RandomForestClassificationModel
from pyspark.ml.functions import vector_to_array
from pyspark.ml.regression import GBTRegressionModel, RandomForestRegressionModel
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as sf

from modelbuilder_engine.errors import UserError
from modelbuilder_engine.spark.door import read_part
from modelbuilder_engine.training.learner import Part, ScoreKind, Scores

# PySpark finds a new model's parameters by reading every attribute that is no plain property. `trees` is a
# cached one, so each fit and load would fetch the whole ensemble over Py4J, tree by tree.
for _ensemble in (
    GBTClassificationModel,
    RandomForestClassificationModel,
    GBTRegressionModel,
    RandomForestRegressionModel,
):
    setattr(_ensemble, "trees", property(vars(_ensemble)["trees"].__get__))  # noqa: B010


@dataclass
class SparkModel:
    spark: SparkSession
    transformer: Any
    slots: list[dict[str, Any]]
    classes: list[int]

    def score(self, parts: list[Part]) -> Scores:
        frames = [read_part(self.spark, part, self.slots).select("features") for part in parts]
        frame = reduce(DataFrame.union, frames)
        if isinstance(self.transformer, OneVsRestModel):
            return _score_against_the_rest(self.transformer.models, frame)
        scores = _score(self.transformer, frame) if self.classes else _predict(self.transformer, frame)
        self._check(scores, sum(part["rows"] for part in parts))
        return scores

    def save(self, folder: Path) -> None:
        self.transformer.write().session(self.spark).save(str(folder))

    def importances(self) -> dict[str, Any] | None:
        predictor = predictor_of(self.transformer)
        if column_of(predictor, "featuresCol") != "features":
            return None
        models: list[Any] = predictor.models if isinstance(predictor, OneVsRestModel) else [predictor]
        if not hasattr(type(models[0]), "featureImportances"):
            return None
        values = np.sum([model.featureImportances.toArray() for model in models], axis=0)
        return {"method": "impurity", "values": values.tolist()}

    def _check(self, scores: Scores, rows: int) -> None:
        """Only a custom estimator can fail here."""
        count = len(self.classes)
        if len(scores.predictions) != rows:
            message = f"The estimator's model gave {len(scores.predictions)} rows for {rows}."
            raise UserError("invalid_estimator", f"{message} It must keep every row.")
        if count and not ((scores.predictions >= 0) & (scores.predictions < count)).all():
            raise _no_classifier(f"Its predictions are not all class numbers from 0 to {count - 1}.")
        if scores.values is not None and scores.values.shape[1] != count:
            raise _no_classifier(f"It scores {scores.values.shape[1]} classes, and the label has {count}.")


def stages_of(transformer: Any) -> list[Any]:
    """The plain stages inside pipelines and inside the best model of a search."""
    if isinstance(transformer, PipelineModel):
        return [inner for stage in transformer.stages for inner in stages_of(stage)]
    return stages_of(transformer.bestModel) if hasattr(transformer, "bestModel") else [transformer]


def predictor_of(transformer: Any) -> Any:
    """The last stage that predicts."""
    stages = stages_of(transformer)
    return next((stage for stage in reversed(stages) if stage.hasParam("predictionCol")), transformer)


def column_of(stage: Any, param: str) -> str | None:
    return stage.getOrDefault(param) if stage.hasParam(param) and stage.isDefined(param) else None


def _predict(transformer: Any, frame: DataFrame) -> Scores:
    predictor = predictor_of(transformer)
    scored = transformer.transform(frame)
    prediction = column_of(predictor, "predictionCol") or "prediction"
    if prediction not in scored.columns or predictor.hasParam("rawPredictionCol"):
        cure = "such as LinearRegression(), as the label is a number"
        raise UserError("invalid_estimator", f"`estimator` must be a regressor of the column label, {cure}.")
    return Scores.of(scored.select(sf.col(prediction).cast("double")).toArrow().column(0).to_numpy())


def _score(transformer: Any, frame: DataFrame) -> Scores:
    predictor = predictor_of(transformer)
    scored = transformer.transform(frame)
    columns = scored.columns
    prediction = column_of(predictor, "predictionCol") or "prediction"
    if prediction not in columns:
        raise _no_classifier(f'Its model makes no column "{prediction}".')
    sources: dict[ScoreKind, str] = {
        "probability": column_of(predictor, "probabilityCol") or "probability",
        "margin": column_of(predictor, "rawPredictionCol") or "rawPrediction",
    }
    kind: ScoreKind = next((kind for kind, name in sources.items() if name in columns), "none")
    values = [] if kind == "none" else [vector_to_array(sf.col(sources[kind])).alias("scores")]
    table = scored.select(sf.col(prediction).cast("double"), *values).toArrow()
    predictions = table.column(0).to_numpy()
    if not (predictions == np.floor(predictions)).all():
        raise _no_classifier("Its predictions are not whole class numbers.")
    return Scores(kind, predictions.astype(np.int64), _matrix(table.column(1)) if values else None)


def _score_against_the_rest(models: Sequence[Any], frame: DataFrame) -> Scores:
    """As Spark's own OneVsRestModel predicts, but with the probabilities that it leaves out."""
    outputs = ["rawPrediction", *(["probability"] if models[0].hasParam("probabilityCol") else [])]
    for number, model in enumerate(models):
        kept = {f"{name}_{number}": vector_to_array(sf.col(name))[1] for name in outputs}
        frame = model.transform(frame).withColumns(kept).drop("prediction", *outputs)
    table = frame.drop("features").toArrow()
    margins, *others = (
        np.column_stack([table.column(f"{name}_{number}").to_numpy() for number in range(len(models))])
        for name in outputs
    )
    predictions = margins.argmax(axis=1)
    if not others:
        return Scores("margin", predictions, margins)
    chances = others[0]
    chances[chances.sum(axis=1) == 0] = 1
    return Scores("probability", predictions, chances / chances.sum(axis=1, keepdims=True))


def _matrix(lists: pa.ChunkedArray) -> NDArray[np.float64]:
    values: NDArray[np.float64] = lists.combine_chunks().flatten().to_numpy(zero_copy_only=False)
    return values.reshape(len(lists), -1) if len(lists) else values.reshape(0, 0)


def _no_classifier(finding: str) -> UserError:
    return UserError("invalid_estimator", f"`estimator` must be a classifier of the column label. {finding}")
