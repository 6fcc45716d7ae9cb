"""The task that ends a search: it combines candidates, and scores the choice on rows that did not make it."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from modelbuilder_engine.context import Context
from modelbuilder_engine.feature_files import Rows
from modelbuilder_engine.split import inner_folds
from modelbuilder_engine.training.learner import Floats, Json, Scores
from modelbuilder_engine.training.scores import ScoresFile, read_outputs
from modelbuilder_engine.training.selection import Choosing, Index, Limits, fit_slope, with_slope

_INNER_FOLDS = 5


@dataclass(frozen=True)
class _Choice:
    weights: Floats
    slope: float | None


def run(task: Json, context: Context) -> Json:
    """`candidates` are in the order of the search, each with its `scores`, `testing_scores` and `size`."""
    began = time.monotonic()
    candidates, seed = task["candidates"], task["seed"]
    keys, folds, _ = read_outputs(candidates[0]["scores"])
    order = np.argsort(keys.ids, kind="stable")

    def outputs_of(number: int) -> Floats:
        """In the order of the first candidate's rows, since each layout has its own files."""
        own, _, outputs = read_outputs(candidates[number]["scores"])
        if np.array_equal(own.ids, keys.ids):
            return outputs
        aligned = np.empty_like(outputs)
        aligned[order] = outputs[np.argsort(own.ids, kind="stable")]
        return aligned

    choosing = _choosing(task, keys, (outputs_of(number) for number in range(len(candidates))))
    kept_outputs = cache(outputs_of)

    def mixture(weights: Floats, rows: Index) -> Floats:
        mixed: Floats = np.sum([weights[at] * kept_outputs(at)[rows] for at in np.flatnonzero(weights)], 0)
        return mixed

    def choose(rows: Index) -> _Choice:
        weights = choosing.choose(rows, seed)
        if not task["calibrates"]:
            return _Choice(weights, None)
        shares = None if keys.weights is None else keys.weights[rows]
        return _Choice(weights, fit_slope(mixture(weights, rows), keys.labels[rows].astype(np.intp), shares))

    # The earliest rows have none before them to choose. They go to the first candidate, which nobody chose.
    honest = kept_outputs(0).copy()
    for choosing_rows, scored in _parts(keys, folds):
        choice = choose(choosing_rows)
        mixed = mixture(choice.weights, scored)
        honest[scored] = mixed if choice.slope is None else with_slope(mixed, choice.slope)
    with ScoresFile(context.scratch / "evaluation-scores.parquet") as evaluated:
        for fold in np.unique(folds):
            evaluated.add(keys.take(folds == fold), int(fold), Scores.of(honest[folds == fold]))

    final = choose(np.flatnonzero(~np.isnan(keys.labels)))
    return {
        "kind": evaluated.kind,
        "weights": final.weights,
        "slope": final.slope,
        "evaluation_scores": evaluated.path.name,
        "testing_scores": _predict(candidates, final.weights, context.scratch),
        "fit_seconds": round(time.monotonic() - began, 3),
    }


def _choosing(task: Json, keys: Rows, all_outputs: Iterator[Floats]) -> Choosing:
    labels = np.nan_to_num(keys.labels)
    unit = float(labels.std()) or 1.0
    own_class = (np.arange(len(keys)), labels.astype(np.intp)) if task["loss"] == "log_loss" else None
    rows = [(each - labels) / unit if own_class is None else each[own_class] for each in all_outputs]
    sizes = np.array([candidate["size"] for candidate in task["candidates"]], np.float64)
    limits = Limits(task["most_members"], task["most_size"], sizes)
    return Choosing(np.array(rows).clip(-1e9, 1e9).astype(np.float32), keys.weights, task["loss"], limits)


def _parts(keys: Rows, folds: Index) -> list[tuple[Index, Index]]:
    """Pairs of rows that choose and rows that are scored by their choice."""
    is_known = ~np.isnan(keys.labels)
    numbers = np.unique(folds)
    if keys.times is None and len(numbers) > 2:
        # The members' own folds, which their early stopping has kept apart in the same way.
        pairs = [(np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)) for fold in numbers]
    else:
        pairs = inner_folds(keys, _INNER_FOLDS)
    return [(choosing[is_known[choosing]], scored) for choosing, scored in pairs if is_known[choosing].any()]


def _predict(candidates: list[Json], weights: Floats, scratch: Path) -> str | None:
    members = [(weights[at], candidates[at]["testing_scores"]) for at in np.flatnonzero(weights)]
    if members[0][1] is None:
        return None
    total = np.zeros(1)
    for weight, path in members:
        keys, _, outputs = read_outputs(path)
        total = total + weight * outputs
    with ScoresFile(scratch / "testing-scores.parquet") as tested:
        tested.add(keys, 0, Scores.of(total))
    return tested.path.name
