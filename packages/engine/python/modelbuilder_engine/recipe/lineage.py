"""Reads from Spark's plans which columns a statement's columns are computed from."""

import re
from typing import Any

from pyspark.sql import DataFrame

_SEPARATOR = "\0"


def _items(sequence: Any) -> list[Any]:
    return [sequence.apply(i) for i in range(sequence.size())]


def _texts(collection: Any) -> list[str]:
    return [text for text in collection.mkString(_SEPARATOR).split(_SEPARATOR) if text]


def attributes(frame: DataFrame) -> list[str]:
    """Spark's identities of the columns, which a column keeps while it is only passed on."""
    return _texts(frame._jdf.queryExecution().analyzed().output())


def definitions(frame: DataFrame) -> dict[str, list[str]]:
    """The attributes that each computed one refers to, in the statement that made the frame."""
    found: dict[str, list[str]] = {}
    nodes = [frame._jdf.queryExecution().analyzed()]
    while nodes:
        node = nodes.pop()
        if node.nodeName() == "View":
            continue
        nodes.extend(_items(node.children()))
        for expression in _items(node.expressions()):
            if expression.nodeName() == "Alias":
                found[expression.toAttribute().toString()] = _texts(expression.references())
    return found


def trace(attribute: str, defined: dict[str, list[str]], known: dict[str, list[str]]) -> set[str] | None:
    """The `known` sources behind an attribute, or None where a join or a generator hides them."""
    if attribute in known:
        return set(known[attribute])
    if attribute not in defined:
        return None
    traced = [trace(other, defined, known) for other in defined[attribute] if other != attribute]
    return None if None in traced else {source for sources in traced for source in sources or ()}


def columns_read(frame: DataFrame, column: str) -> list[str]:
    """The ids that Spark would read from the file for this column. Those of filters are among them."""
    leaves = _items(frame.select(column)._jdf.queryExecution().sparkPlan().collectLeaves())
    read = " ".join(text for leaf in leaves for text in _texts(leaf.output()))
    return sorted(set(re.findall(r"(__mb_\d+)#", read)))
