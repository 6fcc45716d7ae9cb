"""Target and count encoding: what the label tends to be for a category, and how common the category is."""

import numpy as np
from numpy.typing import NDArray

from modelbuilder_engine.feature_files import Rows
from modelbuilder_engine.split import inner_folds
from modelbuilder_engine.training.learner import Floats, Json
from modelbuilder_engine.training.local.encoder import Places

_INNER_FOLDS = 5
_PRIOR_ROWS = 10.0
"""A category's mean starts from this many rows' worth of the overall mean."""
_MOST_CLASSES = 6
_FAR_OUT = 4.0


class TargetEncoding:
    def __init__(self, rows: Rows, answers: Floats, class_count: int) -> None:
        self._rows = rows
        self._weights = np.ones(len(rows)) if rows.weights is None else rows.weights / rows.weights.mean()
        self.targets = [self._standardised(target) for target in _targets(answers, class_count)]
        self._folds: list[tuple[NDArray[np.intp], NDArray[np.intp]]] | None = None

    def _standardised(self, target: Floats) -> Floats:
        centred = target - np.average(target, weights=self._weights)
        return centred / (centred.std() or 1.0) * self._weights

    def means(self, cells: Places, count: int, target: Floats) -> Floats:
        return np.bincount(cells, target, count) / (np.bincount(cells, self._weights, count) + _PRIOR_ROWS)

    def strength(self, cells: Places) -> float:
        """How much of the label's variance the categories explain, less what so many would by chance."""
        totals = np.bincount(cells, self._weights)
        shrunk = totals + _PRIOR_ROWS
        explained = sum(float((np.bincount(cells, t) ** 2 / shrunk).sum()) for t in self.targets)
        return explained / len(self.targets) - float((totals / shrunk).sum())

    def fit(self, cells: Places) -> tuple[Json, Floats]:
        """The lookup for new rows, and the values for the training rows themselves.

        A training row takes its values from other rows only, or the model would learn to read its own label.
        """
        known, numbered = _number(cells)
        if self._folds is None:
            self._folds = inner_folds(self._rows, _INNER_FOLDS)
        own = np.zeros((len(cells), len(self.targets) + 1))
        for learnt, held in self._folds:
            own[held] = self._table(numbered, learnt, len(known))[0][numbered[held]]
        table, is_kept = self._table(numbered, slice(None), len(known))
        lookup = {
            "kind": "lookup",
            "cells": known[is_kept].astype(np.int32),
            "values": table[is_kept].astype(np.float32).ravel(),
            "other": np.zeros(table.shape[1], np.float32),
        }
        return lookup, own

    def _table(
        self, numbered: Places, chosen: NDArray[np.intp] | slice, count: int
    ) -> tuple[Floats, NDArray[np.bool_]]:
        cells = numbered[chosen]
        rows = np.bincount(cells, minlength=count)
        totals = rows if self._rows.weights is None else np.bincount(cells, self._weights[chosen], count)
        means = [
            np.bincount(cells, target[chosen], count) / (totals + _PRIOR_ROWS) for target in self.targets
        ]
        commonness = np.log1p(rows * (len(numbered) / max(1, len(cells)))) / np.log1p(len(numbered))
        # Categories that occur once would be most of the table, and say next to nothing.
        is_kept = rows > 1
        return np.column_stack([*means, commonness]) * is_kept[:, None], is_kept


def _targets(answers: Floats, class_count: int) -> list[Floats]:
    if class_count == 0:
        mean, reach = answers.mean(), _FAR_OUT * answers.std()
        return [answers.clip(mean - reach, mean + reach)]
    commonest = np.argsort(-np.bincount(answers.astype(np.intp)), kind="stable")[:_MOST_CLASSES]
    return [(answers == number).astype(np.float64) for number in ([1] if class_count == 2 else commonest)]


def _number(cells: Places) -> tuple[Places, Places]:
    """What `np.unique` gives with its inverse, without sorting where the cells are few enough to count."""
    if cells.max() > 8 * len(cells):
        known, numbered = np.unique(cells, return_inverse=True)
        return known, numbered
    is_present = np.bincount(cells) > 0
    return np.flatnonzero(is_present), (np.cumsum(is_present) - 1)[cells]
