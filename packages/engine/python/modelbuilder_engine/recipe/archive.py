"""A whole recipe as stages that take raw rows, under the user's column names, in plain PySpark."""

from typing import Any

from modelbuilder_engine.context import Context
from modelbuilder_engine.recipe import sql
from modelbuilder_engine.recipe.encoding import encoding_stages
from modelbuilder_engine.recipe.stages import Stage, add_columns, select, write_tar
from modelbuilder_engine.recipe.step_stages import step_stages

_RESERVED = {"features", "prediction", "probability", "rawprediction"}
"""The classifier's own columns. Spark ignores case in names."""


def _needs_integers(step: dict[str, Any]) -> bool:
    """A statement may count on the type, and doubles would merge large categories."""
    if step["op"] == "index" and step["type"] == "integer":
        return any(abs(int(label)) >= 2**53 for label in step["labels"])
    return bool(step["op"] == "sql")


def _read(item: dict[str, Any], keeps_integers: bool) -> str:
    value = sql.name(item["name"])
    if item.get("optional"):
        # SQL cannot name a column that may be absent, but it can look for a key in the row's JSON.
        row = "from_json(to_json(struct(*)), 'MAP<STRING, STRING>')"
        value = f"try_element_at({row}, {sql.text(item['name'])})"
        if "stand_in" in item:
            value = f"coalesce({value}, {sql.text(item['stand_in'])})"
        if item["type"] == "vector":
            value = f"from_json({value}, '{sql.TYPES['vector']}')"
    if item["type"] != "integer":
        return sql.clean(value, item["type"])
    if not keeps_integers:
        return sql.clean(value, "number")
    return sql.clean(value, "integer") if item.get("optional") else sql.whole_or_fraction(value)


def _shown(name: str) -> str:
    return sql.name(f"{name}_input" if name.lower() in _RESERVED else name)


def _archive_stages(recipe: dict[str, Any], table_columns: list[str]) -> list[Stage]:
    """The result has `features` beside the row's own columns, or beside those of the last sql step."""
    statements = [step for step in recipe["steps"] if step["op"] == "sql"]
    has_clash = any(name.lower() in _RESERVED for name in table_columns)
    keeps_integers = any(_needs_integers(step) for step in recipe["steps"])
    inputs = {item["id"]: _read(item, keeps_integers) for item in recipe["inputs"]}
    stages = [
        add_columns(inputs, "struct(*) AS input" if has_clash else "*"),
        *step_stages(recipe["steps"]),
        *encoding_stages(recipe["encoding"]),
    ]
    if statements:
        kept = [f"{item['id']} AS {_shown(item['name'])}" for item in statements[-1]["outputs"]]
        return [*stages, select([*kept, "features"])]
    ours = [column for stage in stages for column in stage.adds if column != "features"]
    return [*stages, select([f"* EXCEPT ({', '.join(ours)})"])]


def save(task: dict[str, Any], context: Context) -> dict[str, Any]:
    """Needs no JVM."""
    write_tar(_archive_stages(task["recipe"], task["columns"]), task["path"])
    return {}
