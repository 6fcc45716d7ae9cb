"""The files in which preprocessing hands labels and feature vectors to training."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray
from pyspark import StorageLevel
from pyspark.ml.linalg import VectorUDT
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as sf
from pyspark.sql.types import DoubleType, StructField, StructType
from scipy import sparse

from modelbuilder_engine.host import attach
from modelbuilder_engine.tables import read_parquet

_SCHEMA = StructType([StructField("label", DoubleType()), StructField("features", VectorUDT())])
_CACHED_PARTS = 32
_BATCH_ROWS = 16_384


def read_part(spark: SparkSession, files: Sequence[str], slots: Sequence[Mapping[str, Any]]) -> DataFrame:
    """One partition for each file. All tasks on this JVM share one decoded copy."""
    parts = attach.shared("parts")
    key = "\n".join(files)
    decoded = parts.get(key)
    if decoded is None:
        # Cached by the root session, it outlives this task. Spark drops blocks when memory runs short.
        root = SparkSession(spark.sparkContext, attach.shared("root"))
        frames = [read_parquet(root, file, _SCHEMA).coalesce(1) for file in files]
        decoded = reduce(DataFrame.union, frames).persist(StorageLevel(False, True, False, True))._jdf
        parts.put(key, decoded)
        for oldest in list(parts.keySet().toArray())[:-_CACHED_PARTS]:
            if (evicted := parts.remove(oldest)) is not None:
                evicted.unpersist()
    features = sf.col("features").alias("features", metadata={"ml_attr": _attributes(slots)})
    return attach.adopt(spark, decoded).select("label", features)


def read_matrix(files: Sequence[str]) -> tuple[NDArray[np.float64], Any]:
    """Labels (NaN where missing) and features, with no JVM.

    The features are a numpy array or, where that takes less than half the memory, a scipy CSR matrix.
    Either way they hold the same values: an entry that CSR leaves out is zero, not missing.
    """
    labels = [np.empty(0)]
    blocks = []
    for path in files:
        with pq.ParquetFile(path) as file:
            for batch in file.iter_batches(batch_size=_BATCH_ROWS):
                labels.append(batch.column("label").to_numpy(zero_copy_only=False))
                blocks.append(_to_csr(batch.column("features")))
    if not blocks:
        return labels[0], np.empty((0, 0))
    shape = (sum(block.shape[0] for block in blocks), blocks[0].shape[1])
    if 3 * sum(block.nnz for block in blocks) < shape[0] * shape[1]:
        return np.concatenate(labels), sparse.vstack(blocks, format="csr")
    matrix = np.zeros(shape)
    end = shape[0]
    while blocks:
        block = blocks.pop()
        block.toarray(out=matrix[end - block.shape[0] : end])
        end -= block.shape[0]
    return np.concatenate(labels), matrix


def _attributes(slots: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    nominal = [{"idx": i, "num_vals": s["categories"]} for i, s in enumerate(slots) if s.get("categories")]
    if not nominal:
        return {"num_attrs": len(slots)}
    numeric = [{"idx": i} for i, slot in enumerate(slots) if not slot.get("categories")]
    # Spark reads an empty list as one of numbers, and then fails to cast it.
    return {
        "num_attrs": len(slots),
        "attrs": {"nominal": nominal} | ({"numeric": numeric} if numeric else {}),
    }


def _to_csr(vectors: pa.StructArray) -> sparse.csr_matrix:
    """One batch can hold both dense and sparse vectors."""
    is_sparse = vectors.field("type").to_numpy(zero_copy_only=False) == 0
    lengths = pc.list_value_length(vectors.field("values")).to_numpy(zero_copy_only=False)
    offsets = np.concatenate([[0], np.cumsum(lengths)])
    columns = np.arange(offsets[-1]) - np.repeat(offsets[:-1], lengths)
    columns[np.repeat(is_sparse, lengths)] = vectors.field("indices").flatten().to_numpy()
    width = vectors.field("size")[0].as_py() if is_sparse[0] else lengths[0]
    values = vectors.field("values").flatten().to_numpy(zero_copy_only=False, writable=True)
    block = sparse.csr_matrix((values, columns, offsets), shape=(len(vectors), width))
    block.eliminate_zeros()
    return block
