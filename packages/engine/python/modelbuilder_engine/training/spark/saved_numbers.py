"""Turns a saved model's files into JSON for its scorer. Asking the JVM for a forest would take minutes."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.ml.linalg import MatrixUDT, VectorUDT

from modelbuilder_engine.training.sizes import count_values

_MOST_VALUES = 12_000_000
"""About 900,000 nodes of Spark's trees. More would stall the worker and the gateway that parse them."""
_HUGE = 1e300
"""Stands for infinity, which JSON lacks, and leaves room to add."""


def read_numbers(folder: Path) -> list[Any] | None:
    """A list with the model, or with each one against the rest. None where that is too large."""
    if sum(map(count_values, folder.rglob("part-*.parquet"))) > _MOST_VALUES:
        return None
    models = sorted(folder.glob("model_*"), key=lambda model: int(model.name.removeprefix("model_")))
    return [
        {inner.name: _read(inner) for inner in model.iterdir() if inner.name != "metadata"}
        for model in models or [folder]
    ]


def _read(folder: Path) -> Any:
    files = sorted(folder.glob("part-*"))
    table = pa.concat_tables(pq.ParquetFile(file).read() for file in files)
    columns: dict[str, list[Any]] = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        columns |= _flatten(name, column.combine_chunks())
    return columns


def _flatten(name: str, column: pa.Array) -> dict[str, list[Any]]:
    if pa.types.is_floating(column.type):
        return {name: _finite(column.to_numpy(zero_copy_only=False))}
    if not pa.types.is_struct(column.type):
        return {name: column.to_pylist()}
    fields = [field.name for field in column.type]
    for udt in (VectorUDT(), MatrixUDT()):
        if fields == udt.sqlType().names:
            return {
                name: [_finite(udt.deserialize(tuple(row.values())).toArray()) for row in column.to_pylist()]
            }
    inner = (_flatten(f"{name}.{field}", column.field(field)) for field in fields)
    return {path: values for columns in inner for path, values in columns.items()}


def _finite(values: Any) -> list[Any]:
    finite: list[Any] = np.nan_to_num(values, posinf=_HUGE, neginf=-_HUGE).tolist()
    return finite
