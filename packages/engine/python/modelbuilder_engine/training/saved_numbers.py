"""Turns a saved model's files into JSON for its scorer. Asking the JVM for a forest would take minutes."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.ml.linalg import MatrixUDT, VectorUDT

_MOST_VALUES = 12_000_000
"""About 900,000 nodes of Spark's trees. More would stall the worker and the gateway that parse them."""
_MOST_TEXT_BYTES = 100_000_000
_HUGE = 1e300
"""Stands for infinity, which JSON lacks, and leaves room to add."""


def write_numbers(folder: Path, target: Path) -> bool:
    """Writes a list with the model, or with each one against the rest. False where that is too large."""
    parts = [file for file in folder.rglob("part-*") if file.parent.name != "metadata"]
    tables = [file for file in parts if file.suffix == ".parquet"]
    text_bytes = sum(file.stat().st_size for file in parts if file.suffix != ".parquet")
    if sum(map(count_values, tables)) > _MOST_VALUES or text_bytes > _MOST_TEXT_BYTES:
        return False
    models = sorted(folder.glob("model_*"), key=lambda model: int(model.name.removeprefix("model_")))
    saved = [
        {inner.name: _read(inner) for inner in model.iterdir() if inner.name != "metadata"}
        for model in models or [folder]
    ]
    target.write_text(json.dumps(saved, separators=(",", ":"), allow_nan=False))
    return True


def count_values(file: str | Path) -> int:
    """In all the columns of a Parquet file, with every item of a list."""
    footer = pq.read_metadata(file)
    groups = [footer.row_group(index) for index in range(footer.num_row_groups)]
    return sum(group.column(index).num_values for group in groups for index in range(group.num_columns))


def _read(folder: Path) -> Any:
    files = sorted(folder.glob("part-*"))
    if files[0].suffix != ".parquet":
        return json.loads("".join(file.read_text() for file in files))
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
