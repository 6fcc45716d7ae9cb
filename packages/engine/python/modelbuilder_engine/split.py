"""Splits inside a training part, for early stopping and target encoding.

The build's own split has numbered the lots so that neighbours are alike and a group has one. Taking them in
turn is therefore stratified, and never parts a group. With times, earlier rows learn and later ones are held.
"""

import numpy as np
from numpy.typing import NDArray

from modelbuilder_engine.feature_files import Index, Rows

_GOLDEN = (5**0.5 - 1) / 2
_SIDES = 3
"""Of the groups that have rows on both sides of a time, one in this many is held."""


def hold_out(rows: Rows, share: float) -> tuple[Index, Index]:
    """Positions to learn from and positions to hold. None is held where the rows cannot be parted."""
    places = _places(rows)
    if rows.times is not None:
        learnt, held = _at_time(places, _blocks(rows.times, np.array([1 - share])), 0)
    else:
        count = int(places.max(initial=0)) + 1
        chosen = min(count - 1, max(1, round(count * share)))
        # One lot of each stretch, at a place that varies. Every tenth lot would fall in with the five
        # folds of a target encoding, whose value would then tell which class a fold has lost.
        edges = np.arange(chosen + 1) * count // max(1, chosen)
        is_chosen = np.zeros(count, dtype=bool)
        is_chosen[
            edges[:-1] + (np.diff(edges) * (np.arange(1, chosen + 1) * _GOLDEN % 1)).astype(np.intp)
        ] = True
        is_held = is_chosen[places]
        learnt, held = np.flatnonzero(~is_held), np.flatnonzero(is_held)
    return (learnt, held) if len(learnt) and len(held) else (np.arange(len(rows)), held[:0])


def inner_folds(rows: Rows, k: int) -> list[tuple[Index, Index]]:
    """At most `k` pairs of positions to learn from and to hold. With times, the earliest are never held."""
    places = _places(rows)
    if rows.times is not None:
        blocks = _blocks(rows.times, np.arange(1, k + 1) / (k + 1))
        folds = [_at_time(places, blocks, fold) for fold in range(k)]
    else:
        dealt = places % k
        folds = [(np.flatnonzero(dealt != fold), np.flatnonzero(dealt == fold)) for fold in range(k)]
    return [(learnt, held) for learnt, held in folds if len(learnt) and len(held)]


def _places(rows: Rows) -> NDArray[np.int64]:
    """The rank of each row's lot among these rows, so that a sample is dealt as evenly as the whole."""
    lots = rows.ids if rows.lots is None else rows.lots
    is_present = np.zeros(lots.max(initial=0) + 1, dtype=bool)
    is_present[lots] = True
    return np.cumsum(is_present, dtype=np.int64)[lots] - 1


def _blocks(times: NDArray[np.float64], shares: NDArray[np.float64]) -> Index:
    """Numbers the stretches of time between cuts, which lie as near to the shares as equal times allow."""
    distinct, counts = np.unique(times, return_counts=True)
    if len(distinct) < 2:
        return np.zeros(len(times), dtype=np.intp)
    before = np.cumsum(counts)[:-1] / len(times)
    cuts = np.unique([distinct[1 + np.abs(before - share).argmin()] for share in shares])
    return np.searchsorted(cuts, times, side="right")


def _at_time(places: NDArray[np.int64], blocks: Index, fold: int) -> tuple[Index, Index]:
    """A group with rows on both sides goes to one of them, and loses its rows on the other."""
    is_learnt, is_held = blocks <= fold, blocks == fold + 1
    count = int(places.max(initial=0)) + 1
    is_early, is_late = (np.bincount(places[side], minlength=count) > 0 for side in (is_learnt, is_held))
    straddling = np.flatnonzero(is_early & is_late)
    if len(straddling):
        sides = min(_SIDES, len(straddling))
        is_early[straddling[fold % sides :: sides]] = False
        is_learnt &= is_early[places]
        is_held &= ~is_early[places]
    return np.flatnonzero(is_learnt), np.flatnonzero(is_held)
