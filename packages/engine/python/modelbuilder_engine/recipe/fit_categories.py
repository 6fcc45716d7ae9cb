"""Fits the steps that number categories and ranges."""

import json
from dataclasses import replace
from typing import Any

from pyspark.ml.feature import QuantileDiscretizer, StringIndexer, VectorIndexer

from modelbuilder_engine.host import link
from modelbuilder_engine.recipe import sql, stages
from modelbuilder_engine.recipe.fitting import Field, Fitting, invalid_step
from modelbuilder_engine.recipe.stages import Step

_MOST_CATEGORIES = 100_000


def _prepared(table: Fitting, expressions: list[str]) -> tuple[Any, dict[str, Any]]:
    """A frame of the expressions, and the parameters by which an estimator takes them all at once."""
    names = [f"c{i}" for i in range(len(expressions))]
    columns = stages.select(f"{value} AS {name}" for value, name in zip(expressions, names, strict=True))
    return stages.run(table.frame, [columns]), {"inputCols": names, "outputCols": [f"{n}_out" for n in names]}


def string_to_index(table: Fitting, step: Step) -> None:
    columns = table.find(step["columns"], sql.SINGLE_VALUES, "For a vector, use vector_indexer.")
    keys = link.ask_worker("category_keys", [{"id": column.id, "type": column.type} for column in columns])
    frame, ends = _prepared(table, keys)
    model: Any = StringIndexer(**ends).fit(frame)
    mapper = getattr(frame.sparkSession._jvm, "com.fasterxml.jackson.databind.ObjectMapper")()
    label_lists = json.loads(mapper.writeValueAsString(model._java_obj.labelsArray()))
    steps = []
    for column, labels in zip(columns, label_lists, strict=True):
        if len(labels) > _MOST_CATEGORIES:
            raise invalid_step(
                f'found {len(labels):,} categories in "{column.name}" (the limit is {_MOST_CATEGORIES:,}). '
                "Leave out a column that identifies rows."
            )
        steps.append({"op": "index", "type": column.type, "labels": labels})
    made = zip(table.derive(columns, steps, type="number"), label_lists, strict=True)
    table.append([replace(column, name=f"{column.name}_index", labels=labels) for column, labels in made])


def index_to_string(table: Fitting, step: Step) -> None:
    columns = table.find(step["columns"])
    for column in columns:
        if column.labels is None:
            raise invalid_step(
                f'does not know the categories of "{column.name}". '
                "It takes a column that string_to_index made earlier in the same steps."
            )
    made = table.derive(
        columns, [{"op": "unindex", "labels": column.labels} for column in columns], type="text"
    )
    table.append([replace(column, name=f"{column.name}_string") for column in made])


def _category_names(table: Fitting, columns: list[Field]) -> list[list[str]]:
    plain = [column for column in columns if column.labels is None]
    values = [sql.double(column.id) for column in plain]
    ranges = table.aggregate([f"struct(max({x}), bool_or({x} < 0 OR {x} <> floor({x})))" for x in values])
    names = {}
    for column, (highest, is_no_index) in zip(plain, ranges, strict=True):
        if highest is None or is_no_index or highest >= _MOST_CATEGORIES:
            raise invalid_step(
                f'takes whole numbers from 0 to {_MOST_CATEGORIES - 1:,}, and "{column.name}" has others. '
                f'Run string_to_index on it first, and encode "{column.name}_index".'
            )
        names[column.id] = [str(index) for index in range(int(highest) + 1)]
    return [names.get(column.id) or column.labels or [""] for column in columns]


def one_hot_encoder(table: Fitting, step: Step) -> None:
    cure = "Run string_to_index on it first, and encode the index."
    columns = table.find(step["columns"], {"integer", "number", "boolean"}, cure)
    # As in Spark, the last category is all zeros, but a vector cannot be empty.
    kept = [names[:-1] or names for names in _category_names(table, columns)]
    steps = [{"op": "one_hot", "size": len(names)} for names in kept]
    made = []
    for column, names in zip(table.derive(columns, steps, type="vector", is_packed=True), kept, strict=True):
        slots = [{"name": f"{column.origin}={name}", "column": column.origin} for name in names]
        made.append(replace(column, name=f"{column.name}_encoded", size=len(names), slots=slots))
    table.append(made)


def vector_indexer(table: Fitting, step: Step) -> None:
    vectors = table.packed(table.find(step["columns"], {"vector"}, "Make a vector with vector_assembler."))
    for vector in vectors:
        indexer = VectorIndexer(inputCol=vector.id, outputCol="indexed", maxCategories=step["max_categories"])
        maps: Any = indexer.fit(table.frame.select(vector.id)).categoryMaps
        slots = vector.describe_slots()
        known = [sorted(maps[i], key=maps[i].get) if i in maps else None for i in range(len(slots))]
        indexed = [
            slot if values is None else {**slot, "categories": len(values) + 1}
            for slot, values in zip(slots, known, strict=True)
        ]
        fitted = {"op": "index_vector", "categories": known}
        table.put_in_place(table.packed(table.derive(table.unpacked([vector]), [fitted], slots=indexed)))


def bucketize(table: Fitting, step: Step) -> None:
    columns = table.find(step["columns"], {"integer", "number"}, "It takes numbers.")
    frame, ends = _prepared(table, [sql.double(column.id) for column in columns])
    table.require_values(columns)
    splits = QuantileDiscretizer(numBuckets=step["buckets"], **ends).fit(frame).getSplitsArray()
    steps = [{"op": "bucketize", "edges": edges[1:-1]} for edges in splits]
    table.put_in_place(table.derive(columns, steps, type="number"))
