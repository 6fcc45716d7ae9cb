"""Sizes that several learners go by."""

from pathlib import Path

import pyarrow.parquet as pq

_VALIDATION_SHARE = 0.1
_MOST_VALIDATION_ROWS = 20_000


def validation_share(rows: int) -> float:
    """Of a training part, what is set aside to tell when to stop."""
    return min(_VALIDATION_SHARE, _MOST_VALIDATION_ROWS / rows)


def count_values(file: str | Path) -> int:
    """In all the columns of a Parquet file, with every item of a list."""
    footer = pq.read_metadata(file)
    groups = [footer.row_group(index) for index in range(footer.num_row_groups)]
    return sum(group.column(index).num_values for group in groups for index in range(group.num_columns))
