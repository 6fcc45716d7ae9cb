"""Spark's own classifiers and regressors."""

from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from typing import Any

from pyspark import inheritable_thread_target
from pyspark.ml.classification import OneVsRestModel
from pyspark.sql import DataFrame
from pyspark.sql import functions as sf

from modelbuilder_engine.training.learner import Json, Model, Split
from modelbuilder_engine.training.spark.forest import fit_in_shares
from modelbuilder_engine.training.spark.frames import (
    WEIGHT,
    is_weighted,
    takes_weights,
    training_frame,
    with_classes,
)
from modelbuilder_engine.training.spark.learner import SparkLearner
from modelbuilder_engine.training.spark.model import SparkModel

_SHARES = "rowShares"


def make_estimator(spec: Json) -> Any:
    module, _, name = spec["name"].rpartition(".")
    estimator = getattr(import_module(module), name)()
    # One by one, since a constructor does not take every parameter that its estimator has.
    for param, value in spec["params"].items():
        if param != _SHARES:
            estimator.set(estimator.getParam(param), value)
    return estimator


class Mllib(SparkLearner):
    """`spec` also holds the `name` of the estimator's class, and whether it knows only two classes."""

    def fit(self, split: Split, deadline: float | None) -> Model:
        spark = self.context.spark
        frame = training_frame(spark, split)
        shares = self.spec["params"].get(_SHARES, 1)
        if self.spec["binary"] and len(split.classes) > 2:
            transformer: Any = self._against_the_rest(frame, split)
        elif shares > 1:
            transformer = fit_in_shares(self._estimator(split), frame, split.rows, shares, self.context.cores)
        else:
            transformer = self._estimator(split).fit(frame)
        return SparkModel(spark, transformer, split.slots, split.classes)

    def _estimator(self, split: Split) -> Any:
        estimator = make_estimator(self.spec)
        if is_weighted(split) and takes_weights(estimator):
            estimator.setWeightCol(WEIGHT)
        elif is_weighted(split):
            self.warn_of_weights(estimator, split)
        return estimator

    def _against_the_rest(self, frame: DataFrame, split: Split) -> OneVsRestModel:
        """Side by side: one fit of a small table keeps a single core busy, and is many short Spark jobs."""
        estimators = [self._estimator(split) for _ in split.classes]

        def fit_one(number: int) -> Any:
            return estimators[number].fit(with_classes(frame, sf.col("label") == number, 2))

        with ThreadPoolExecutor(self.context.cores) as pool:
            wrap = inheritable_thread_target(frame.sparkSession)
            fitting = [pool.submit(wrap(fit_one), number) for number in range(len(estimators))]
            transformer = OneVsRestModel([model.result() for model in fitting])
        transformer.set(transformer.classifier, estimators[0])
        return transformer
