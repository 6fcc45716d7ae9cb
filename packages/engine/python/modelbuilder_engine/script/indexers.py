"""Notes which codes each StringIndexer gave to which table.

A frame's metadata says that too, but it is lost on the way through a CSV file, pandas or an RDD.
"""

from typing import Any

from pyspark.ml.feature import StringIndexerModel
from pyspark.sql import DataFrame

from modelbuilder_engine.script.lineage import columns_of


def _origins(frame: DataFrame) -> list[int]:
    """Stands for the tables that its rows come from. What is joined on adds columns, not rows."""
    plan = frame._jdf.queryExecution().analyzed()
    # Each step of the walk is a call to the JVM, and most plans need none.
    if (leaves := plan.collectLeaves()).size() == 1:
        return [leaves.head().semanticHash()]
    origins, plans = [], [plan]
    while plans:
        plan = plans.pop()
        children = plan.children()
        count = children.size()
        if count == 0:
            origins.append(plan.semanticHash())
        plans += [
            children.apply(place) for place in range(count if plan.nodeName() == "Union" else min(count, 1))
        ]
    return origins


def watch_indexers(tables: dict[str, DataFrame]) -> list[dict[str, Any]]:
    """Gives a list that fills as indexers run. An origin is a key of `tables`, or else a number."""
    runs: list[dict[str, Any]] = []
    names: dict[int, list[str]] = {}
    transform = StringIndexerModel._transform

    def watched(self: StringIndexerModel, dataset: DataFrame) -> DataFrame:
        result = transform(self, dataset)
        if not names:
            for name, table in tables.items():
                names.setdefault(_origins(table)[0], []).append(name)
        origins = [name for origin in _origins(dataset) for name in names.get(origin, [str(origin)])]
        outputs = columns_of(self, "outputCol")
        # The metadata crosses from the JVM in one piece, and the model's own labels one at a time.
        for field in result.schema:
            if field.name in outputs and (categories := field.metadata.get("ml_attr", {}).get("vals")):
                runs.append({"output": field.name, "origins": origins, "categories": categories})
        return result

    StringIndexerModel._transform = watched  # type: ignore[method-assign, assignment]
    return runs
