"""XGBoost through `xgboost.spark`, for more rows than one task can hold, and for a cluster."""

import numpy as np
import xgboost
from numpy.typing import NDArray
from pyspark.sql import Column, SparkSession
from pyspark.sql import functions as sf
from xgboost.spark import SparkXGBClassifier, SparkXGBRegressor
from xgboost.spark.utils import _get_max_num_concurrent_tasks

from modelbuilder_engine.feature_files import read_keys
from modelbuilder_engine.split import hold_out
from modelbuilder_engine.training.learner import Json, Split
from modelbuilder_engine.training.learners.xgboost import missing_params
from modelbuilder_engine.training.sizes import validation_share
from modelbuilder_engine.training.spark.frames import WEIGHT, is_weighted, training_frame


def fit(spark: SparkSession, params: Json, split: Split, missing: float) -> xgboost.Booster:
    frame = training_frame(spark, split)
    given: Json = {**params, "early_stopping_rounds": None}
    if is_weighted(split):
        given["weight_col"] = WEIGHT
    if params.get("early_stopping_rounds"):
        keys = split.learnable(read_keys(split.training))
        learnt, held = hold_out(keys, validation_share(len(keys)))
        if len(held):
            unused = np.delete(keys.ids, np.concatenate([learnt, held]))
            frame = frame.where(~_is_among(unused)).withColumn("is_held", _is_among(keys.ids[held]))
            given = {**given, **params, "validation_indicator_col": "is_held"}
    # The workers must all run at once, or the job never starts.
    workers = max(1, min(len(split.training["files"]), _get_max_num_concurrent_tasks(spark.sparkContext)))
    kind = SparkXGBClassifier if split.class_count else SparkXGBRegressor
    estimator = kind(**given, **missing_params(missing), num_workers=workers, verbose=False)
    booster: xgboost.Booster = estimator.fit(frame).get_booster()
    return booster


def _is_among(ids: NDArray[np.int64]) -> Column:
    """As one piece of SQL, since `isin` would make a call to the JVM for each id."""
    return sf.expr(f"`row` IN ({', '.join(map(str, ids))})") if len(ids) else sf.lit(False)
