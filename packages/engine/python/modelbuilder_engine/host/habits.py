"""Lets code that was written for a Spark of its own, or for Spark 2, run on the shared one.

The patches last as long as the task's process, and no other task sees them.
"""

import importlib.machinery
import importlib.util
import os
import sys
from functools import cache
from typing import Any

import pyspark
import pyspark.sql
from pyspark import SparkContext
from pyspark.ml import feature
from pyspark.sql import Catalog, DataFrame, SparkSession, SQLContext

from modelbuilder_engine.host import attach
from modelbuilder_engine.host.lease import uncache_frames


@cache
def allow_script_habits() -> None:
    _share_the_context()
    _restore_spark_2()
    _stand_in_for_findspark()


def _patch(owner: object, **members: object) -> None:
    for name, member in members.items():
        setattr(owner, name, member)


def _nothing(*_args: object, **_options: object) -> None:
    return None


def _share_the_context() -> None:
    spark = attach.session()
    context = spark.sparkContext
    init_session = SparkSession.__init__

    def init_on_own_session(
        self: SparkSession, sparkContext: SparkContext, jsparkSession: Any = None, options: Any = None
    ) -> None:
        init_session(self, sparkContext, jsparkSession or spark._jsparkSession, options or {})

    _patch(
        SparkContext,
        __new__=lambda *_args, **_options: context,
        __init__=_nothing,
        stop=_nothing,
        setLogLevel=_nothing,
        cancelAllJobs=lambda self: self.cancelJobsWithTag(attach.task_name()),
    )
    _patch(SparkSession, __init__=init_on_own_session, stop=_nothing)
    _patch(SparkSession.Builder, create=SparkSession.Builder.getOrCreate)

    def clear_own_cache(_self: object) -> None:
        uncache_frames(spark._jsparkSession, attach.task_name())

    _patch(Catalog, clearCache=clear_own_cache)
    _patch(SQLContext, clearCache=clear_own_cache)


def _restore_spark_2() -> None:
    def encode_unfitted(self: feature.OneHotEncoder, dataset: DataFrame) -> DataFrame:
        return self.fit(dataset).transform(dataset)

    _patch(feature.OneHotEncoder, transform=encode_unfitted)
    _patch(feature, OneHotEncoderEstimator=feature.OneHotEncoder)
    feature.__all__.append("OneHotEncoderEstimator")
    for module in (pyspark, pyspark.sql):
        _patch(module, HiveContext=SQLContext)


def _stand_in_for_findspark() -> None:
    """It puts PySpark on the path of a Python that lacks it, and here PySpark is already running."""
    module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec("findspark", None))
    home = os.path.dirname(pyspark.__file__)
    _patch(module, init=_nothing, add_jars=_nothing, add_packages=_nothing, find=lambda: home)
    sys.modules["findspark"] = module
