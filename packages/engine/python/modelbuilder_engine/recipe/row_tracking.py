"""Runs a user's SELECT so that each row of the result still says which row of the table it was.

A build needs that to find the row's label, and to keep predictions in the test table's order.
"""

import itertools
import re
from collections.abc import Iterator

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame
from pyspark.sql import functions as sf

from modelbuilder_engine.recipe import stages
from modelbuilder_engine.recipe.fitting import invalid_step
from modelbuilder_engine.recipe.sql import ROW
from modelbuilder_engine.recipe.stages import Step

_TOKEN = re.compile(
    r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|--[^\n]*|/\*.*?\*/|\.\s*\w+|(\w+|[()])""", re.DOTALL
)
_MERGING = {"distinct", "group", "union", "intersect", "except", "minus"}
_MOST_ATTEMPTS = 64


def keywords(query: str) -> list[tuple[str, int, int]]:
    """Each word outside quotes and comments in lower case, with its position and its depth in brackets."""
    words, depth = [], 0
    for match in _TOKEN.finditer(query):
        if match[1] in ("(", ")"):
            depth += 1 if match[1] == "(" else -1
        elif match[1]:
            words.append((match[1].lower(), match.start(), depth))
    return words


def _variants(query: str) -> Iterator[str]:
    """The query with the row's number added to none of its select lists, then to one, then to two..."""
    ends, open_lists, previous = [], set(), ""
    for word, position, depth in keywords(query):
        if word == "select":
            open_lists.add(depth)
        elif word == "from" and depth in open_lists and previous != "distinct":
            open_lists.remove(depth)
            ends.append(position)
        previous = word
    for count in range(len(ends) + 1):
        for chosen in itertools.combinations(ends, count):
            pieces = [query[start:end] for start, end in itertools.pairwise([0, *chosen, len(query)])]
            yield f", {ROW} ".join(pieces)


def _first_tracking(named: DataFrame, step: Step) -> DataFrame | None:
    wanted = sorted([ROW, *(item["name"] for item in step["outputs"])])
    for variant in itertools.islice(_variants(step["statement"]), _MOST_ATTEMPTS):
        try:
            result = stages.run(named, [stages.statement(variant)])
        except AnalysisException:
            continue
        if sorted(result.columns) == wanted:
            return result
    return None


def run_tracked(frame: DataFrame, step: Step) -> DataFrame:
    to_names, _, to_ids = stages.of_steps([step], ROW)
    named = stages.run(frame, [to_names])
    result = _first_tracking(named, step)
    if result is not None:
        result = stages.run(result, [to_ids])
        words = keywords(step["statement"])
        outer = [word for word, _, depth in words if depth == 0]
        if ("select", "distinct") in itertools.pairwise(outer):
            result = result.groupBy([item["id"] for item in step["outputs"]]).agg(sf.min(ROW).alias(ROW))
        # The row's number must not have kept apart rows that the statement merges.
        if _MERGING.isdisjoint(word for word, _, _ in words):
            return result
        if result.count() == stages.run(named.drop(ROW), [stages.statement(step["statement"])]).count():
            return result
    raise invalid_step(
        "merges rows, so that they cannot be matched with labels and predictions. In a build a statement may "
        "compute columns, and filter or sort rows. Group the table beforehand, with a transform job."
    )
