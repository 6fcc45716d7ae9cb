"""The task that encodes prepared rows as feature files."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from pyspark import inheritable_thread_target
from pyspark.ml.functions import vector_to_array
from pyspark.ml.linalg import VectorUDT
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as sf

from modelbuilder_engine.context import Context
from modelbuilder_engine.feature_files import write_part
from modelbuilder_engine.recipe import stages
from modelbuilder_engine.recipe.archive import archive_stages
from modelbuilder_engine.recipe.encoding import encoding_stages
from modelbuilder_engine.tables import read_table

_HASH_MAPS_FROM = 16
"""Spark searches a smaller constant map key by key."""
_SLOTS_IN_USUAL_ROW = 40


def _as_array(name: str) -> Column:
    vector = sf.col("`" + name.replace("`", "``") + "`")
    elements = sf.transform(vector_to_array(vector), lambda x: sf.when(~sf.isnan(x), x))
    return sf.when(vector.isNotNull(), elements)


def read_rows(spark: SparkSession, path: str) -> DataFrame:
    """A table as recipes take it: with its vectors as arrays, in which a gap is null."""
    spark.conf.set("spark.sql.optimizer.mapLookupHashThreshold", _HASH_MAPS_FROM)
    frame = read_table(spark, path)
    vectors = [field.name for field in frame.schema if isinstance(field.dataType, VectorUDT)]
    return frame.withColumns({name: _as_array(name) for name in vectors}) if vectors else frame


def encode(task: dict[str, Any], context: Context) -> dict[str, Any]:
    """Writes each of `jobs` and saves each of `archives`."""
    spark = context.spark
    frames = {path: read_rows(spark, path) for path in {job["path"] for job in task["jobs"]}}
    pipelines = [stages.pipeline(spark, encoding_stages(encoding)) for encoding in task["encodings"]]

    def write(job: dict[str, Any]) -> dict[str, Any]:
        features = pipelines[job["encoding"]](frames[job["path"]])
        # A vector that steps made has come back as a plain struct, whose width the writer cannot see.
        weight = math.ceil(job["width"] / _SLOTS_IN_USUAL_ROW) if "vector" in task["encodings"][0] else 1
        return write_part(features, job["folder"], job["rows"] * weight)

    parts = []
    with ThreadPoolExecutor(context.cores) as pool:
        # Each job is wrapped apart, as threads that shared one copy of the job group would overwrite it.
        for result in [pool.submit(inheritable_thread_target(spark)(write), job) for job in task["jobs"]]:
            parts.append(result.result())
            context.progress(len(parts) / len(task["jobs"]))
    for archive in task["archives"]:
        stages.save(archive_stages(archive["recipe"], archive["table_columns"]), archive["path"])
    return {"parts": parts}
