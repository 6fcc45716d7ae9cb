"""What the train and predict tasks know of the rows and of a fitted classifier, whichever library made it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

ScoreKind = Literal["probability", "margin", "none"]


@dataclass(frozen=True)
class TrainingPart:
    part: dict[str, Any]
    slots: list[dict[str, Any]]
    counts: list[int]
    """The rows of each of the build's classes."""
    classes: list[int]
    """Those that have rows. A model knows only these, numbered from 0, as some libraries take no gaps."""
    weights: list[float] | None
    """For the rows of each of `classes`."""

    @classmethod
    def of(cls, split: dict[str, Any]) -> "TrainingPart":
        slots = json.loads(Path(split["slots"]).read_text(encoding="utf-8"))
        return cls(split["training"], slots, split["counts"], split["classes"], split["weights"])

    @property
    def rows(self) -> int:
        return sum(self.counts)


@dataclass(frozen=True)
class Scores:
    """In the model's own numbering of the classes."""

    kind: ScoreKind
    predictions: NDArray[np.int64]
    values: NDArray[np.float64] | None
    """A row for each row and a column for each class."""


class Model(Protocol):
    classes: list[int]
    """The build's class for each of the model's own numbers."""

    def score(self, parts: list[dict[str, Any]]) -> Scores: ...

    def save(self, folder: Path) -> None:
        """In Spark's format, as one stage of a pipeline."""

    def importances(self) -> dict[str, Any] | None:
        """The library's own: its `method`, and `values` by position of the feature vector."""
