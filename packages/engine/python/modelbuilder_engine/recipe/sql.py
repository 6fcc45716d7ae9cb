"""Pieces of Spark SQL in which users' names and values stay text."""

import json
import re
import sys
from typing import Any

ROW = "__mb_row"
"""A row's position in its table."""

TYPES = {
    "integer": "BIGINT",
    "number": "DOUBLE",
    "boolean": "BOOLEAN",
    "date": "DATE",
    "timestamp": "TIMESTAMP_NTZ",
    "text": "STRING",
    "vector": "ARRAY<DOUBLE>",
}

# Spark replaces `${name}`, and SQLTransformer `__THIS__`, before the statement is parsed, even in quotes.
_REPLACED = r"\$(?=\{)|_(?=_THIS__)"
_ESCAPED = re.compile(rf"['\\\x00-\x1f]|{_REPLACED}")


def text(value: str) -> str:
    return "'" + _ESCAPED.sub(lambda match: f"\\u{ord(match[0]):04x}", value) + "'"


def name(column: str) -> str:
    quoted = "`" + column.replace("`", "``") + "`"
    return f"IDENTIFIER({text(quoted)})" if re.search(_REPLACED, column) else quoted


def number(value: float) -> str:
    return f"{float(value)!r}D"


def constant(value: Any, sql_type: str) -> str:
    """A list or a map as one literal, which Spark parses far faster than thousands of them."""
    return f"from_json({text(json.dumps(value, separators=(',', ':')))}, '{sql_type}')"


def double(expression: str) -> str:
    return f"CAST({expression} AS DOUBLE)"


def lookup(table: dict[str, Any], key: str) -> str:
    return f"try_element_at({constant(table, 'MAP<STRING, DOUBLE>')}, {key})"


def _finite(expression: str) -> str:
    # Spark takes NaN to be greater than every number.
    return f"IF(abs({expression}) <= {number(sys.float_info.max)}, {expression}, NULL)"


def whole_or_fraction(expression: str) -> str:
    """A column that was whole in training: a BIGINT, unless this table has fractions in it."""
    return f"IF({clean(expression, 'number')} IS NULL, NULL, {expression} + 0L)"


def clean(expression: str, column_type: str) -> str:
    """A value of one of our types, with NaN, infinity and the empty text as missing."""
    cast = f"try_cast({expression} AS {TYPES[column_type]})"
    match column_type:
        case "number":
            return _finite(cast)
        case "vector":
            return f"transform({cast}, element -> {_finite('element')})"
        case "text":
            return f"nullif({cast}, '')"
        case _:
            return cast
