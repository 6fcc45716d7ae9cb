"""Fitted steps as Spark stages. packages/scoring/src/recipe/steps.ts must give the same values."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from modelbuilder_engine.recipe import sql
from modelbuilder_engine.recipe.stages import Stage, add_columns, assembler, select, statement

Step = dict[str, Any]

_DOUBLES = "ARRAY<DOUBLE>"
_VECTOR_AS_JSON = f"STRUCT<v: STRUCT<indices: ARRAY<INT>, values: {_DOUBLES}>>"


def category_key(column: str, column_type: str) -> str:
    """The text by which a value is indexed. Another table may hold an integer column as doubles."""
    if column_type == "integer":
        return f"IF({column} = floor({column}), CAST(CAST({column} AS BIGINT) AS STRING), NULL)"
    # Adding zero turns -0.0 into 0.0.
    return f"CAST({column} + 0D AS STRING)" if column_type == "number" else f"CAST({column} AS STRING)"


def _is_index(value: str, count: int) -> str:
    return f"{value} >= 0 AND {value} < {count} AND {value} = floor({value})"


def _unpack(column: str, size: int) -> str:
    # JSON is the one way that Spark's SQL has into a vector. The outer transform names the parsed struct.
    parsed = f"from_json(to_json(named_struct('v', {column})), '{_VECTOR_AS_JSON}').v"
    element = "coalesce(get(v.values, CAST(array_position(v.indices, i) AS INT) - 1), 0D)"
    dense = f"IF(v.indices IS NULL, v.values, transform(sequence(0, {size - 1}), i -> {element}))"
    return f"transform(array({parsed}), v -> {dense})[0]"


def _expression(step: Step) -> str:
    column = step["input"]
    value = sql.double(column)
    match step["op"]:
        case "index":
            indexes = {label: index for index, label in enumerate(step["labels"])}
            found = sql.lookup(indexes, category_key(column, step["type"]))
            return f"coalesce({found}, {sql.number(len(indexes))})"
        case "unindex":
            return f"get({sql.constant(step['labels'], 'ARRAY<STRING>')}, CAST({column} AS INT))"
        case "impute":
            return f"coalesce({column}, CAST({sql.text(step['value'])} AS {sql.TYPES[step['type']]}))"
        case "scale":
            return f"({value} - {sql.number(step['center'])}) / {sql.number(step['scale'])}"
        case "scale_vector":
            center, scale = (sql.constant(step[key], _DOUBLES) for key in ("center", "scale"))
            return f"transform({column}, (x, i) -> (x - {center}[i]) / {scale}[i])"
        case "index_vector":
            known = f"{sql.constant(step['categories'], f'ARRAY<{_DOUBLES}>')}[i]"
            index = f"pmod(array_position({known}, x + 0D) - 1, size({known}) + 1)"
            return f"transform({column}, (x, i) -> IF({known} IS NULL, x, {sql.double(index)}))"
        case "unpack":
            return _unpack(column, step["size"])
    raise ValueError(f"A recipe has the unknown step {step['op']}.")


def _compile(step: Step) -> tuple[dict[str, str], Stage | None]:
    """The columns that SQL computes for a step, and the stage that then takes them."""
    output = step["output"]
    ready = f"{output}_input"
    ends = {"inputCol": ready, "outputCol": output}
    match step["op"]:
        case "one_hot":
            value, size = sql.double(step["input"]), step["size"]
            sizes = ("categorySizes", pa.array([size + 1], pa.int32()))
            encoder = Stage("OneHotEncoderModel", ends, [output], sizes)
            return {ready: f"IF({_is_index(value, size)}, {value}, {size})"}, encoder
        case "bucketize":
            splits = ["-Inf", *step["edges"], "Inf"]
            if not step["edges"]:
                return {output: f"IF({step['input']} IS NULL, NULL, 0D)"}, None
            return {ready: sql.double(step["input"])}, Stage(
                "Bucketizer", {**ends, "splits": splits}, [output]
            )
        case "normalize":
            return {}, Stage(
                "Normalizer", {**ends, "inputCol": step["input"], "p": float(step["p"])}, [output]
            )
        case "pack":
            elements = {
                f"{output}_{i}": f"coalesce(get({step['input']}, {i}), 0D)" for i in range(step["size"])
            }
            return elements, assembler(list(elements), output)
        case "assemble":
            columns = [
                f"{output}_{i}" if "fill" in item else item["id"] for i, item in enumerate(step["inputs"])
            ]
            filled = {
                column: f"coalesce({sql.double(item['id'])}, {sql.number(item['fill'])})"
                for column, item in zip(columns, step["inputs"], strict=True)
                if "fill" in item
            }
            return filled, assembler(columns, output)
    return {output: _expression(step)}, None


def to_names(step: Step, *also: str) -> Stage:
    """Shows a sql step's statement the columns under the user's names."""
    return select([*(f"{item['id']} AS {sql.name(item['name'])}" for item in step["inputs"]), *also])


def to_ids(step: Step, *also: str) -> Stage:
    def value(item: dict[str, str]) -> str:
        column = sql.name(item["name"])
        if item.get("type") == "integer":
            return sql.whole_or_fraction(column)
        return sql.clean(column, item["type"]) if "type" in item else column

    return select([*(f"{value(item)} AS {item['id']}" for item in step["outputs"]), *also])


def step_stages(steps: Sequence[Step]) -> list[Stage]:
    """Steps that do not depend on each other share one SQL stage, as each stage costs an analysis."""
    stages: list[Stage] = []
    expressions: dict[str, str] = {}
    followers: list[Stage] = []
    pending: set[str] = set()

    def flush() -> None:
        stages.extend([add_columns(expressions)] if expressions else [])
        stages.extend(followers)
        for collection in (expressions, followers, pending):
            collection.clear()

    for step in steps:
        if step["op"] == "sql":
            flush()
            stages.extend([to_names(step), statement(step["statement"]), to_ids(step)])
            continue
        if pending.intersection([step["input"]] if "input" in step else [i["id"] for i in step["inputs"]]):
            flush()
        columns, follower = _compile(step)
        expressions.update(columns)
        followers.extend([follower] if follower else [])
        pending.add(step["output"])
    flush()
    return stages
