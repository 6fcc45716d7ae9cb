"""Fits an encoder to the rows that a model learns from, and to nothing else."""

from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
from scipy import special

from modelbuilder_engine.feature_files import Rows
from modelbuilder_engine.training.learner import Floats, Json
from modelbuilder_engine.training.local.encoder import LARGEST, Columns, Encoder, Places, levels_of, place
from modelbuilder_engine.training.local.target_encoding import TargetEncoding

_SAMPLED_ROWS = 20_000
_WIDEST_SLOT_BY_SLOT = 300
_COMMON_SHARE = 0.25
_FEW_LEVELS = 10
_MOST_ORDERED = 32
_MOST_ONE_HOT = 100
_ROWS_FOR_A_CODE = 5
_QUANTILES = 64
_PAIR_BINS = 24
_MOST_CELLS = 2**31 - 1


@dataclass(frozen=True)
class Style:
    """How columns are encoded. A learner has its own default, and a search tries others."""

    numbers: Literal["raw", "filled", "scaled", "quantiles"]
    """Trees take `raw` or `filled`. The other two also make categories one-hot."""
    ramps: int = 0
    """Also cuts each number into this many linear pieces, so that a weighted sum can bend."""
    codes: bool = False
    """Also takes whole numbers that repeat for categories."""
    pairs: int = 0
    """Target encodes each pair of this many columns, those that say most alone."""
    ratios: int = 0
    """Divides each pair of this many numbers, chosen likewise."""

    @property
    def is_for_trees(self) -> bool:
        return self.numbers in ("raw", "filled")


class EncoderFit:
    def __init__(
        self, rows: Rows, answers: Floats, class_count: int, slots: list[Json], style: Style
    ) -> None:
        self.encoder = Encoder()
        self.columns = Columns(rows)
        self.out_of_fold: dict[int, Floats] = {}
        """By position, the values of target encodings for these very rows."""
        self._style = style
        self._target = TargetEncoding(rows, answers, class_count)
        self._is_sequence = class_count <= 2
        self._places: list[Places] = []
        self._pairable: list[int] = []
        self._divisible: list[int] = []
        for slot in self._add_sparse(slots):
            if slots[slot].get("categories", 0) > 2:
                self._add_category(slot, self.columns[slot])
            else:
                self._add_number(slot, self.columns[slot])
        self._add_pairs()
        if not self.encoder.features:
            # A library takes no empty matrix, and a constant gives the model that knows nothing.
            self._add(kind="missing", slot=0)

    def _add(self, **feature: object) -> None:
        self.encoder.features.append(feature)

    def _add_coder(self, **coder: object) -> int:
        self.encoder.coders.append(coder)
        self._places.append(place(coder, self.columns[self.encoder.coders[-1]["slot"]]))
        return len(self._places) - 1

    def _add_sparse(self, slots: list[Json]) -> list[int]:
        """Takes the mostly empty slots of a wide vector as one block, and gives the other slots."""
        block, first = self.columns.sparse, self.columns.first_sparse
        if block is None or block.shape[1] <= _WIDEST_SLOT_BY_SLOT:
            return list(range(len(slots)))
        filled = np.diff(block.indptr)
        is_category = np.array([slot.get("categories", 0) > 2 for slot in slots[first:]])
        is_alone = is_category | (filled > _COMMON_SHARE * self.columns.count)
        rare = np.flatnonzero(~is_alone & (filled > 1))
        if len(rare):
            largest = abs(block[:, rare]).max(axis=0).toarray().ravel()
            scales = np.ones(len(rare)) if self._style.is_for_trees else np.where(largest > 0, largest, 1)
            self._add(kind="sparse", slots=(rare + first).astype(np.int32), scales=scales.astype(np.float64))
        return [*range(first), *(np.flatnonzero(is_alone) + first).tolist()]

    def _add_category(self, slot: int, values: Floats) -> None:
        keys = np.unique(values[~np.isnan(values)])
        if len(keys) < 2:
            return
        coder = self._add_coder(slot=slot, keys=keys)
        self._pairable.append(coder)
        if not self._style.is_for_trees:
            self._add_one_hot(coder)
        elif len(keys) <= _MOST_ORDERED and self._is_sequence:
            # In the order of their mean label, one split can part the categories as well as any subset could.
            means = self._target.means(self._places[coder], len(keys) + 1, self._target.targets[0])
            cells, other = np.arange(len(keys), dtype=np.int32), np.zeros(1, np.float32)
            self._add(kind="lookup", coders=[coder], cells=cells, values=means[:-1].astype("f4"), other=other)
            return
        else:
            self._add(kind="value", slot=slot, fill=-1.0, center=0.0, scale=1.0, soft=False)
        if len(keys) > (_FEW_LEVELS if self._style.is_for_trees else _MOST_ORDERED):
            self._add_target_encoding([coder])

    def _add_one_hot(self, coder: int) -> None:
        counts = np.bincount(self._places[coder])
        commonest = np.argsort(-counts, kind="stable")[:_MOST_ONE_HOT]
        levels = commonest[counts[commonest] >= min(5, 1 + self.columns.count // 500)]
        if len(levels):
            self._add(kind="one_hot", coders=[coder], levels=levels.astype(np.int32))

    def _add_target_encoding(self, coders: list[int]) -> None:
        lookup, own = self._target.fit(self.encoder.cells(coders, [self._places[at] for at in coders]))
        self.out_of_fold[len(self.encoder.features)] = own
        self._add(**lookup, coders=coders)

    def _add_number(self, slot: int, values: Floats) -> None:
        style = self._style
        present = values[~np.isnan(values)]
        has_gaps = 0 < len(present) < len(values)
        is_constant = len(present) == 0 or present.min() == present.max()
        if has_gaps and (style.numbers != "raw" or is_constant):
            self._add(kind="missing", slot=slot)
        if is_constant:
            return
        sample = np.sort(present[:: 1 + len(present) // _SAMPLED_ROWS])
        if sample[0] == sample[-1]:
            sample = np.sort(np.append(sample, [present.min(), present.max()]))
        distinct = 1 + int(np.count_nonzero(sample[1:] != sample[:-1]))
        self._add_value(slot, sample, distinct)
        if distinct > 2 and style.ramps:
            edges = np.unique(_quantiles(sample, np.linspace(0, 1, style.ramps + 1)))
            if len(edges) > 2:
                self._add(kind="ramps", slot=slot, fill=_median(sample), edges=edges)
        is_code = distinct * _ROWS_FOR_A_CODE <= len(sample) and bool((sample == np.floor(sample)).all())
        if style.codes and is_code and distinct > 2:
            coder = self._add_coder(slot=slot, keys=np.unique(present))
            if not style.is_for_trees:
                self._add_one_hot(coder)
            if distinct > (_FEW_LEVELS if style.is_for_trees else _MOST_ORDERED):
                self._add_target_encoding([coder])
            self._pairable.append(coder)
        if (style.pairs or style.ratios) and (distinct > _PAIR_BINS or not (style.codes and is_code)):
            edges = np.unique(_quantiles(sample, np.linspace(0, 1, _PAIR_BINS + 1)[1:]))
            self._pairable.append(self._add_coder(slot=slot, edges=edges))
            if distinct > _FEW_LEVELS and sample[0] >= 0:
                self._divisible.append(self._pairable[-1])

    def _add_value(self, slot: int, sample: Floats, distinct: int) -> None:
        median, numbers = _median(sample), self._style.numbers
        if self._style.is_for_trees:
            # Single precision would merge large values that lie close together, such as times.
            center = median if abs(median) > 2**20 else 0.0
            scale = max(1.0, float(abs(sample).max()) / LARGEST * 1e10)
            fill = median if numbers == "filled" else None
            self._add(kind="value", slot=slot, fill=fill, center=center, scale=scale, soft=False)
        elif distinct == 2:
            # Scaled by its spread, a rare flag would outweigh every other column.
            scale = float(sample[-1] / 2 - sample[0] / 2)
            self._add(kind="value", slot=slot, fill=median, center=_mean(sample), scale=scale, soft=True)
        elif numbers == "quantiles":
            edges = np.unique(_quantiles(sample, np.linspace(0, 1, _QUANTILES + 1)))
            ranks = (np.searchsorted(sample, edges) + np.searchsorted(sample, edges, side="right")) / 2
            normal = special.ndtri((ranks / len(sample)).clip(0.002, 0.998))
            self._add(kind="curve", slot=slot, fill=median, edges=edges, values=normal)
        else:
            center, scale = _robust_moments(sample)
            self._add(kind="value", slot=slot, fill=median, center=center, scale=scale, soft=True)

    def _add_pairs(self) -> None:
        coders = self.encoder.coders
        for first, second in combinations(self._strongest(self._pairable, self._style.pairs), 2):
            if levels_of(coders[first]) * levels_of(coders[second]) <= _MOST_CELLS:
                self._add_target_encoding([first, second])
        for first, second in combinations(self._strongest(self._divisible, self._style.ratios), 2):
            self._add(kind="ratio", slots=[coders[first]["slot"], coders[second]["slot"]])

    def _strongest(self, coders: list[int], count: int) -> list[int]:
        """One coder for each slot at most."""
        ranked = sorted(coders, key=lambda at: -self._target.strength(self._places[at])) if count else []
        by_slot: dict[int, int] = {}
        for coder in ranked:
            by_slot.setdefault(self.encoder.coders[coder]["slot"], coder)
        return list(by_slot.values())[:count]


def _quantiles(ascending: Floats, shares: Floats) -> Floats:
    return ascending[(shares * (len(ascending) - 1)).round().astype(np.intp)]


def _median(ascending: Floats) -> float:
    return float(ascending[len(ascending) // 2])


def _mean(values: Floats) -> float:
    return float((values / len(values)).sum())


def _robust_moments(ascending: Floats) -> tuple[float, float]:
    """Mean and spread, with far-out values drawn in first, so that a few cannot flatten all the others."""
    low, high = _quantiles(ascending, np.array([0.05, 0.95]))
    if high > low:
        ascending = ascending.clip(low - 3 * (high - low), high + 3 * (high - low))
    # In units of the largest value, no square overflows.
    unit = float(abs(ascending).max())
    return _mean(ascending), float((ascending / unit).std() * unit) or 1.0
