"""Fits the steps that fill, scale and assemble numbers."""

from dataclasses import replace
from typing import Any

from pyspark.ml.feature import StandardScaler

from modelbuilder_engine.recipe import sql
from modelbuilder_engine.recipe.fitting import Field, Fitting
from modelbuilder_engine.recipe.stages import Step

_NUMBERS = {"integer", "number"}
# The aggregates of Spark's Imputer, which itself takes no text and rounds an integer column's mean.
_STRATEGIES = {"mean": "avg({})", "median": "percentile_approx({}, 0.5, 10000)", "mode": "mode({}, true)"}


def _continuous(vector: Field) -> list[dict[str, Any]]:
    return [{"name": slot["name"], "column": slot["column"]} for slot in vector.describe_slots()]


def impute(table: Fitting, step: Step) -> None:
    strategy = step["strategy"]
    if strategy == "mode":
        columns = table.find(step["columns"], sql.SINGLE_VALUES, "It takes single values.")
    else:
        columns = table.find(step["columns"], _NUMBERS, f'Only numbers have a {strategy}: use "mode".')
    table.require_values(columns)
    values = table.aggregate([f"CAST({_STRATEGIES[strategy].format(c.id)} AS STRING)" for c in columns])
    types = ["number" if strategy == "mean" else column.type for column in columns]
    steps = [
        {"op": "impute", "type": kind, "value": value} for kind, value in zip(types, values, strict=True)
    ]
    made = zip(table.derive(columns, steps), types, strict=True)
    table.put_in_place([replace(column, type=kind) for column, kind in made])


def scale(table: Fitting, step: Step) -> None:
    columns = table.find(step["columns"], {*_NUMBERS, "vector"}, "It takes numbers and vectors.")
    numbers = [column for column in columns if column.type != "vector"]
    table.require_values(numbers)
    moments = table.aggregate([f"struct(avg({x}), stddev({x}))" for x in (sql.double(c.id) for c in numbers)])
    steps = [{"op": "scale", "center": mean, "scale": spread or 1} for mean, spread in moments]
    table.put_in_place(table.derive(numbers, steps, type="number"))
    for vector in table.packed([column for column in columns if column.type == "vector"]):
        model = StandardScaler(inputCol=vector.id, outputCol="scaled").fit(table.frame.select(vector.id))
        spreads = [spread or 1 for spread in model.std.toArray().tolist()]
        fitted = {"op": "scale_vector", "center": model.mean.toArray().tolist(), "scale": spreads}
        scaled = table.derive(table.unpacked([vector]), [fitted], slots=_continuous(vector))
        table.put_in_place(table.packed(scaled))


def normalizer(table: Fitting, step: Step) -> None:
    vectors = table.packed(table.find(step["columns"], {"vector"}, "Make a vector with vector_assembler."))
    made = table.derive(vectors, [{"op": "normalize", "p": step["p"]} for _ in vectors])
    table.append([replace(v, name=f"{v.name}_normalized", slots=_continuous(v)) for v in made])


def vector_assembler(table: Fitting, step: Step) -> None:
    cure = "It takes numbers, booleans and vectors. Turn categories into numbers with string_to_index."
    columns = table.packed(table.find(step["columns"], {*_NUMBERS, "boolean", "vector"}, cure))
    numbers = [column for column in columns if column.type != "vector"]
    facts = table.aggregate([f"struct(avg({sql.double(c.id)}), count_if({c.id} IS NULL))" for c in numbers])
    table.note_filled(numbers, [gaps for _, gaps in facts])
    fills = {column.id: mean or 0.0 for column, (mean, _) in zip(numbers, facts, strict=True)}
    inputs = [{"id": c.id, "fill": fills[c.id]} if c.id in fills else {"id": c.id} for c in columns]
    slots = [slot for column in columns for slot in column.describe_slots()]
    name = step["output"]
    sources = sorted({source for column in columns for source in column.sources})
    made = Field(table.new_id(), name, "vector", name, sources, len(slots), is_packed=True, slots=slots)
    table.run([{"op": "assemble", "inputs": inputs, "output": made.id}])
    # In a build nothing is lost by taking a column's name: prediction rows come from the table itself.
    if table.is_build or name in step["columns"]:
        table.fields = [column for column in table.fields if column.name.lower() != name.lower()]
    table.append([made])
