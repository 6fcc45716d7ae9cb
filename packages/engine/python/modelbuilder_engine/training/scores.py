"""Writes a model's scores for feature files, a bounded number of rows at a time."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from modelbuilder_engine.feature_files import read_keys
from modelbuilder_engine.training.model import Model, ScoreKind, Scores

_SCHEMA = pa.schema([("label", pa.int32()), ("prediction", pa.int32()), ("scores", pa.list_(pa.float64()))])
_VALUES_AT_ONCE = 2_000_000
_LOWEST_MARGIN = -np.finfo(np.float64).max


@dataclass(frozen=True)
class _Piece:
    target: Path
    part: dict[str, Any]
    labels: pa.Array

    @property
    def rows(self) -> int:
        return len(self.labels)


def write_scores(model: Model, parts: dict[Path, dict[str, Any]], class_count: int) -> tuple[ScoreKind, int]:
    """Writes to each path the scores of its files. Gives their kind, and how many rows got no finite ones.

    Small parts are scored together, since on them a Spark job costs far more than its rows do.
    """
    kind: ScoreKind = "none"
    unscored = 0
    pieces = [
        _Piece(target, one, pa.array(read_keys(one).labels, from_pandas=True).cast(pa.int32()))
        for target, part in parts.items()
        for one in ({**part, "files": [file]} for file in part["files"])
    ]
    with ExitStack() as stack:
        writers = {
            target: stack.enter_context(pq.ParquetWriter(target, _SCHEMA, use_dictionary=False))
            for target in parts
        }
        for group in _groups(pieces, _VALUES_AT_ONCE // class_count):
            scores = model.score([piece.part for piece in group])
            predictions, values = _in_all_classes(scores, model.classes, class_count)
            kind = scores.kind
            unscored += 0 if kind == "none" else values.null_count
            start = 0
            for piece in group:
                rows = slice(start, start + piece.rows)
                writers[piece.target].write(
                    pa.table([piece.labels, predictions[rows], values[rows]], schema=_SCHEMA)
                )
                start = rows.stop
    return kind, unscored


def _groups(pieces: list[_Piece], most_rows: int) -> Iterator[list[_Piece]]:
    group: list[_Piece] = []
    for piece in pieces:
        if group and sum(other.rows for other in group) + piece.rows > most_rows:
            yield group
            group = []
        if piece.rows > 0:
            group.append(piece)
    if group:
        yield group


def _in_all_classes(scores: Scores, classes: list[int], class_count: int) -> tuple[pa.Array, pa.Array]:
    """A class that the model never saw gets no probability, or the lowest margin."""
    rows = len(scores.predictions)
    predictions = pa.array(np.array(classes, dtype=np.int32)[scores.predictions])
    nulls = pa.nulls(rows, _SCHEMA.field("scores").type)
    if scores.values is None:
        return predictions, nulls
    values = np.full((rows, class_count), 0.0 if scores.kind == "probability" else _LOWEST_MARGIN)
    values[:, classes] = scores.values
    lists = pa.ListArray.from_arrays(np.arange(rows + 1, dtype=np.int32) * class_count, values.ravel())
    is_finite = np.isfinite(values).all(axis=1)
    return predictions, lists if is_finite.all() else pc.if_else(is_finite, lists, nulls)
