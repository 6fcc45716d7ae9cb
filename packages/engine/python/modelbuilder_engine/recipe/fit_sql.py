"""Fits a sql step: finds which columns its statement makes, and from what."""

import re
from dataclasses import replace
from typing import Any

from pyspark.errors import AnalysisException
from pyspark.ml.linalg import VectorUDT
from pyspark.sql import DataFrame
from pyspark.sql import types as st

from modelbuilder_engine.errors import root_cause
from modelbuilder_engine.recipe import lineage, stages
from modelbuilder_engine.recipe.fitting import Field, Fitting, invalid_step
from modelbuilder_engine.recipe.row_tracking import keywords, run_tracked
from modelbuilder_engine.recipe.sql import ROW
from modelbuilder_engine.recipe.stages import Step

_TYPES: list[tuple[Any, str]] = [
    (st.IntegralType, "integer"),
    (st.NumericType, "number"),
    (st.BooleanType, "boolean"),
    (st.DateType, "date"),
    (st.TimestampType | st.TimestampNTZType, "timestamp"),
    (st.StringType, "text"),
    (VectorUDT, "vector"),
]


def _type_of(data_type: st.DataType) -> str:
    if isinstance(data_type, st.ArrayType) and isinstance(data_type.elementType, st.NumericType):
        return "vector"
    return next((name for kind, name in _TYPES if isinstance(data_type, kind)), "other")


def _analyse(named: DataFrame, query: str) -> DataFrame:
    words = [word for word, _, _ in keywords(query)]
    if "__THIS__" not in query or words[:1] not in (["select"], ["with"], ["from"]):
        raise invalid_step("takes one query of the form SELECT ... FROM __THIS__.")
    try:
        result = stages.run(named, [stages.statement(query)])
    except AnalysisException as error:
        cause = re.sub(r"SQLTransformer_[0-9a-f]{12}", "__THIS__", root_cause(error).split(": ", 1)[-1])
        raise invalid_step(f"has a statement that Spark refuses: {cause}") from error
    seen: set[str] = set()
    for name in result.columns:
        if name.lower() in seen:
            raise invalid_step(f'gives two columns the name "{name}". Rename one with AS, or leave it out.')
        seen.add(name.lower())
    return result


def _traced(table: Fitting, column: Field, sources: set[str] | None) -> Field:
    if sources is None:
        read = set(lineage.columns_read(table.frame, column.id))
        sources = read.difference(table.filters) or read
    return replace(column, sources=sorted(sources))


def _measured(table: Fitting, column: Field) -> Field:
    if column.type != "vector":
        return column
    if column.is_packed:
        first = table.frame.select(column.id).dropna().head()
        shortest = longest = len(first[0]) if first else 0
    else:
        shortest, longest = table.aggregate([f"{end}(array_size({column.id}))" for end in ("min", "max")])
    return replace(column, size=longest) if longest and shortest == longest else replace(column, type="other")


def fit_sql(table: Fitting, step: Step) -> None:
    query = step["statement"].strip().rstrip(";")
    fitted: Step = {
        "op": "sql",
        "statement": query,
        "inputs": [{"id": c.id, "name": c.name} for c in table.fields],
        "outputs": [],
    }
    named = stages.run(table.frame, stages.of_steps([fitted])[:1])
    result = _analyse(named, query)
    passed = dict(zip(lineage.attributes(named), table.fields, strict=True))
    columns = []
    computed: list[tuple[str, Field]] = []
    for attribute, made in zip(lineage.attributes(result), result.schema.fields, strict=True):
        column = passed.get(attribute)
        output = {"name": made.name}
        if column is None:
            is_packed = isinstance(made.dataType, VectorUDT)
            column = Field(
                table.new_id(), made.name, _type_of(made.dataType), made.name, [], is_packed=is_packed
            )
            computed.append((attribute, column))
            if table.is_build and column.type != "other" and not is_packed:
                output["type"] = column.type
        columns.append(column)
        fitted["outputs"].append({"id": column.id, **output})

    table.steps.append(fitted)
    table.fields = columns
    if not table.is_build:
        table.frame = stages.run(result, stages.of_steps([fitted])[-1:])
        table.put_in_place([_measured(table, column) for _, column in computed])
        return
    table.frame = run_tracked(table.frame, fitted)
    if table.frame.isEmpty():
        raise invalid_step("leaves no training row. Check its conditions.")
    table.filters = lineage.columns_read(table.frame, ROW)
    aliased = lineage.aliases(result)
    # A union's columns go by the attributes of its first part, whatever the others put into them.
    if all(word != "union" for word, _, _ in keywords(query)):
        first_ids = {attribute: table.originals.get(c.id, c.id) for attribute, c in passed.items()}
        renamed = lineage.originals(aliased, first_ids)
        table.originals |= {c.id: renamed[attribute] for attribute, c in computed if attribute in renamed}
    defined = lineage.definitions(aliased)
    known = {attribute: column.sources for attribute, column in passed.items()}
    traced = [
        _traced(table, column, lineage.trace(attribute, defined, known)) for attribute, column in computed
    ]
    table.put_in_place([_measured(table, column) for column in traced])
