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


def aliases(frame: DataFrame) -> dict[str, Any]:
    """The expressions that the statement which made the frame gives a name, by the attribute of each."""
    found: dict[str, Any] = {}
    nodes = [frame._jdf.queryExecution().analyzed()]
    while nodes:
        node = nodes.pop()
        if node.nodeName() == "View":
            continue
        nodes.extend(_items(node.children()))
        for expression in _items(node.expressions()):
            if expression.nodeName() == "Alias":
                found[expression.toAttribute().toString()] = expression
    return found


def definitions(aliased: dict[str, Any]) -> dict[str, list[str]]:
    """The attributes that each computed one refers to."""
    return {attribute: _texts(alias.references()) for attribute, alias in aliased.items()}


def originals(aliased: dict[str, Any], known: dict[str, str]) -> dict[str, str]:
    """For each alias that only renames a `known` attribute, at any remove, what `known` has for that."""
    renamed = {
        _number(attribute): _number(child.toString())
        for attribute, alias in aliased.items()
        if (child := alias.child()).nodeName() == "AttributeReference"
    }
    by_number = {_number(attribute): value for attribute, value in known.items()}
    found: dict[str, str] = {}
    for attribute in aliased:
        number = _number(attribute)
        while number not in by_number and renamed.get(number, number) != number:
            number = renamed[number]
        if number in by_number:
            found[attribute] = by_number[number]
    return found


def _number(attribute: str) -> str:
    """The name before it is spelt as the statement spells it, in any case."""
    return attribute.rpartition("#")[2]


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
