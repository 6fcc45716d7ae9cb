"""What follows from the number of rows. Nothing here may depend on the machine, or results would."""

import math

SMALL_ROWS = 200_000
"""Up to here a table is one partition."""

_PARTITION_ROWS = 125_000


def partitions_for(rows: int) -> int:
    return 1 if rows <= SMALL_ROWS else math.ceil(rows / _PARTITION_ROWS)


def session_settings(rows: int) -> dict[str, str]:
    partitions = str(partitions_for(rows))
    return {
        "spark.sql.shuffle.partitions": partitions,
        "spark.sql.leafNodeDefaultParallelism": partitions,
        # Compiling a whole stage takes longer than running a small table through it.
        "spark.sql.codegen.wholeStage": str(rows > SMALL_ROWS).lower(),
    }
