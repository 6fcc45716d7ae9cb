"""Stock Spark ML stages as plain data, which can be both run and saved without a Spark job."""

import io
import json
import tarfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import pyspark
from pyspark.sql import DataFrame, SparkSession

_PACKAGE = "org.apache.spark.ml.feature"


@dataclass(frozen=True)
class Stage:
    kind: str
    params: dict[str, Any]
    adds: list[str] = field(default_factory=list)
    """The columns that it makes."""
    data: tuple[str, pa.Array] | None = None
    """A fitted model's one list, under the name that Spark saves it by."""


def statement(query: str, adds: Iterable[str] = ()) -> Stage:
    return Stage("SQLTransformer", {"statement": query}, list(adds))


def select(expressions: Iterable[str], adds: Iterable[str] = ()) -> Stage:
    return statement(f"SELECT {', '.join(expressions)} FROM __THIS__", adds)


def add_columns(expressions: Mapping[str, str], kept: str = "*") -> Stage:
    return select([kept, *(f"{sql} AS {column}" for column, sql in expressions.items())], expressions)


def assembler(inputs: list[str], output: str) -> Stage:
    return Stage("VectorAssembler", {"inputCols": inputs, "outputCol": output}, [output])


def _instantiate(spark: SparkSession, stage: Stage) -> Any:
    # Lists cross as JSON: py4j would make a round trip for each element.
    jvm: Any = spark._jvm
    arguments: list[Any] = [stage.kind]
    if stage.data is not None:
        # Of the stages with data only the one-hot encoder is run, and its list holds integers.
        array_class = jvm.java.lang.Class.forName("[I")
        mapper = getattr(jvm, "com.fasterxml.jackson.databind.ObjectMapper")()
        arguments.append(mapper.readValue(json.dumps(stage.data[1].to_pylist()), array_class))
    instance = getattr(jvm, f"{_PACKAGE}.{stage.kind}")(*arguments)
    for name, value in stage.params.items():
        param = instance.getParam(name)
        instance.set(param, param.jsonDecode(json.dumps(value)))
    return instance


def run(frame: DataFrame, stages: Sequence[Stage]) -> DataFrame:
    java_frame = frame._jdf
    for stage in stages:
        java_frame = _instantiate(frame.sparkSession, stage).transform(java_frame)
    return DataFrame(java_frame, frame.sparkSession)


def _files(stage: Stage, uid: str) -> dict[str, bytes]:
    metadata = {
        "class": f"{_PACKAGE}.{stage.kind}",
        "timestamp": 0,
        "sparkVersion": pyspark.__version__,
        "uid": uid,
        "paramMap": stage.params,
        "defaultParamMap": {},
    }
    files = {"metadata/part-00000": json.dumps(metadata).encode() + b"\n"}
    if stage.data is not None:
        name, values = stage.data
        content = io.BytesIO()
        pq.write_table(pa.table({name: pa.ListArray.from_arrays([0, len(values)], values)}), content)
        files["data/part-00000.parquet"] = content.getvalue()
    return files


def write_tar(stages: Sequence[Stage], path: str) -> None:
    """Writes a tar of the folders that Spark's own writer would make, named `<position>_<uid>`."""
    with tarfile.open(path, "w") as archive:
        for position, stage in enumerate(stages):
            uid = f"{stage.kind}_{position:012x}"
            for name, content in _files(stage, uid).items():
                entry = tarfile.TarInfo(f"{position}_{uid}/{name}")
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))
