"""Pieces of the queries that fit steps. These name columns by id, so no text of a user's is in them."""

ROW = "__mb_row"
"""A row's position in its table."""

SINGLE_VALUES = {"integer", "number", "boolean", "date", "timestamp", "text"}


def double(expression: str) -> str:
    return f"CAST({expression} AS DOUBLE)"
