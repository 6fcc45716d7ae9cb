"""The state of a table while steps are fitted to it."""

import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from pyspark.sql import DataFrame

from modelbuilder_engine.errors import UserError
from modelbuilder_engine.recipe import stages
from modelbuilder_engine.recipe.stages import Step


@dataclass(frozen=True)
class Field:
    """A column, which the frame holds under `id`. Its type is one of a dataset's, or "other"."""

    id: str
    name: str
    type: str
    origin: str
    """The user's column that it stands for in importances and warnings."""
    sources: list[str]
    """The ids of the table's own columns that it is computed from."""
    size: int | None = None
    is_packed: bool = False
    """Whether a vector is held as Spark's vector, and not as an array."""
    labels: list[str] | None = None
    """The categories of an index."""
    slots: list[dict[str, Any]] | None = None

    def describe_slots(self) -> list[dict[str, Any]]:
        if self.slots is not None:
            return self.slots
        if self.size is not None:
            return [{"name": f"{self.name}[{i}]", "column": self.origin} for i in range(self.size)]
        # The last index is that of unseen and missing values.
        categories = {"categories": len(self.labels) + 1} if self.labels else {}
        return [{"name": self.name, "column": self.origin, **categories}]


class UnknownColumnError(Exception):
    """TypeScript words this one, as it has the means to suggest a name."""

    def __init__(self, name: str, choices: list[str]) -> None:
        self.name = name
        self.choices = choices


def invalid_step(problem: str) -> UserError:
    return UserError("invalid_step", problem)


@dataclass
class Fitting:
    frame: DataFrame
    fields: list[Field]
    """The columns that the next step sees."""
    is_build: bool
    steps: list[Step] = field(default_factory=list)
    filled: dict[str, int] = field(default_factory=dict)
    """How many rows of each column had a gap that a vector could not hold."""
    filters: list[str] = field(default_factory=list)
    """The ids of the table's own columns that decide which rows are kept."""
    originals: dict[str, str] = field(default_factory=dict)
    """For the id of a column that statements only renamed, the id that it had at first."""
    _numbers: Iterator[int] = field(default_factory=itertools.count)

    def new_id(self) -> str:
        return f"__mb_s{next(self._numbers)}"

    def find(self, names: list[str], types: Collection[str] | None = None, cure: str = "") -> list[Field]:
        by_name = {column.name: column for column in self.fields}
        for name in names:
            if name not in by_name:
                raise UnknownColumnError(name, list(by_name))
            if types is not None and by_name[name].type not in types:
                raise invalid_step(f'cannot take "{name}", whose type is {by_name[name].type}. {cure}')
        return [by_name[name] for name in dict.fromkeys(names)]

    def aggregate(self, expressions: list[str]) -> list[Any]:
        return list(stages.run(self.frame, [stages.select(expressions)]).collect()[0]) if expressions else []

    def require_values(self, columns: list[Field]) -> None:
        for column, count in zip(columns, self.aggregate([f"count({c.id})" for c in columns]), strict=True):
            if count == 0:
                raise invalid_step(f'has no value of "{column.name}" to learn from. Leave that column out.')

    def derive(self, columns: list[Field], steps: list[Step], **changes: Any) -> list[Field]:
        """Runs one fitted step on each column. The results are no index, unless the caller says so."""
        made = [replace(column, id=self.new_id(), labels=None, **changes) for column in columns]
        ends = [{"input": old.id, "output": new.id} for old, new in zip(columns, made, strict=True)]
        self.run([step | end for step, end in zip(steps, ends, strict=True)])
        return made

    def run(self, steps: list[Step]) -> None:
        self.steps.extend(steps)
        self.frame = stages.run(self.frame, stages.of_steps(steps))

    def packed(self, columns: list[Field]) -> list[Field]:
        """The same columns with their vectors as Spark's, in which a gap becomes a zero."""
        arrays = [column for column in columns if column.type == "vector" and not column.is_packed]
        gaps = [f"count_if(coalesce(exists({column.id}, x -> x IS NULL), true))" for column in arrays]
        self.note_filled(arrays, self.aggregate(gaps))
        return self._converted(columns, arrays, "pack")

    def unpacked(self, columns: list[Field]) -> list[Field]:
        return self._converted(columns, [column for column in columns if column.is_packed], "unpack")

    def _converted(self, columns: list[Field], chosen: list[Field], op: str) -> list[Field]:
        steps = [{"op": op, "size": column.size} for column in chosen]
        made = self.derive(chosen, steps, is_packed=op == "pack")
        by_id = {old.id: new for old, new in zip(chosen, made, strict=True)}
        return [by_id.get(column.id, column) for column in columns]

    def note_filled(self, columns: list[Field], counts: list[int]) -> None:
        self.filled |= {column.name: count for column, count in zip(columns, counts, strict=True) if count}

    def put_in_place(self, columns: list[Field]) -> None:
        by_name = {column.name: column for column in columns}
        self.fields = [by_name.get(column.name, column) for column in self.fields]

    def append(self, columns: list[Field]) -> None:
        taken = {column.name.lower() for column in self.fields}
        for column in columns:
            if column.name.lower() in taken:
                raise invalid_step(
                    f'would make the column "{column.name}", which the table already has. '
                    "Drop that column first, or rename it in a sql step."
                )
        self.fields = [*self.fields, *columns]
