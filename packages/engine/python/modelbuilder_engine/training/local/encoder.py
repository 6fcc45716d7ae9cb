"""Turns feature slots into a learner's matrix. The scoring package's encoder.ts must give the same."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from modelbuilder_engine.feature_files import Rows
from modelbuilder_engine.training.learner import Floats, Json

Matrix = Any
"""Single precision: a numpy array in row order, or a scipy CSR matrix."""
Places = NDArray[np.intp]

LARGEST = 1e30
"""Well inside single precision, with room to add."""
_SOFT_LIMIT = 5.0
_LARGEST_IN_TABLE = 1 << 20
_WIDEST_DENSE = 400


class Columns:
    """Rows' slots one by one, wherever the feature file kept them."""

    def __init__(self, rows: Rows) -> None:
        self.count = len(rows)
        self.dense = rows.dense
        self.first_sparse = rows.dense.shape[1]
        self.sparse = None if rows.sparse is None else rows.sparse.tocsc()

    def __getitem__(self, slot: int) -> Floats:
        if slot < self.first_sparse or self.sparse is None:
            return self.dense[:, slot]
        start, end = self.sparse.indptr[slot - self.first_sparse : slot - self.first_sparse + 2]
        column = np.zeros(self.count)
        column[self.sparse.indices[start:end]] = self.sparse.data[start:end]
        return column

    def block(self, slots: NDArray[np.int32]) -> Any:
        """Ascending slots as a sparse matrix. A file may hold them in another form than training did."""
        dense = slots[slots < self.first_sparse]
        blocks = [sparse.csc_matrix(np.nan_to_num(self.dense[:, dense]))]
        if self.sparse is not None:
            blocks.append(self.sparse[:, slots[len(dense) :] - self.first_sparse])
        return sparse.hstack(blocks, format="csr")


def levels_of(coder: Json) -> int:
    """A coder's last level is for a missing value, and for a key that training never had."""
    return len(coder["keys"]) + 1 if "keys" in coder else len(coder["edges"]) + 2


def place(coder: Json, values: Floats) -> Places:
    """Each value's level: its position among ascending `keys`, or its bin between `edges`."""
    last = levels_of(coder) - 1
    if "edges" in coder:
        return np.where(np.isnan(values), last, np.searchsorted(coder["edges"], values, side="right"))
    keys = coder["keys"]
    if keys[0] >= 0 and keys[-1] < _LARGEST_IN_TABLE and (keys == np.floor(keys)).all():
        # Category codes are small whole numbers, for which a table is several times quicker than a search.
        table = np.zeros(int(keys[-1]) + 1, np.intp)
        table[keys.astype(np.intp)] = np.arange(last)
        with np.errstate(invalid="ignore"):
            found = table.take(values.astype(np.intp), mode="clip")
    else:
        found = np.searchsorted(keys, values).clip(max=last - 1)
    return np.where(keys[found] == values, found, last)


def width_of(feature: Json) -> int:
    match feature["kind"]:
        case "ramps":
            return len(feature["edges"]) - 1
        case "one_hot":
            return len(feature["levels"])
        case "lookup":
            return len(feature["other"])
        case "sparse":
            return len(feature["slots"])
    return 1


@dataclass
class Encoder:
    coders: list[Json] = field(default_factory=list)
    features: list[Json] = field(default_factory=list)

    @property
    def width(self) -> int:
        return sum(map(width_of, self.features))

    def sources(self) -> list[list[int]]:
        """For each column of the matrix, the slots that it is made of."""
        found: list[list[int]] = []
        for feature in self.features:
            if feature["kind"] == "sparse":
                found.extend([int(slot)] for slot in feature["slots"])
                continue
            coded = [self.coders[coder]["slot"] for coder in feature.get("coders", [])]
            found.extend([coded or feature.get("slots") or [feature["slot"]]] * width_of(feature))
        return found

    def stored_width(self) -> int:
        """About how many numbers a row of the matrix takes, apart from its sparse slots."""
        if not self._is_sparse():
            return self.width
        return sum(1 if f["kind"] in ("one_hot", "sparse") else 2 * width_of(f) for f in self.features)

    def encode(self, columns: Columns, ready: dict[int, Floats] | None = None) -> Matrix:
        """`ready` holds, by position, features that the caller has computed in another way."""
        places: dict[int, Places] = {}

        def coded(coder: int) -> Places:
            if coder not in places:
                places[coder] = place(self.coders[coder], columns[self.coders[coder]["slot"]])
            return places[coder]

        with np.errstate(all="ignore"):
            blocks: Iterator[Any] = (
                ready[at] if ready and at in ready else self._block(feature, columns, coded)
                for at, feature in enumerate(self.features)
            )
            if self._is_sparse():
                parts = [
                    sparse.csr_matrix(block if block.ndim == 2 else block[:, None], dtype=np.float32)
                    for block in blocks
                ]
                return sparse.hstack(parts, format="csr", dtype=np.float32)
            matrix = np.empty((columns.count, self.width), np.float32, order="F")
            start = 0
            for block in blocks:
                values = block.toarray() if sparse.issparse(block) else block
                end = start + (values.shape[1] if values.ndim == 2 else 1)
                matrix[:, start:end] = values.reshape(columns.count, end - start)
                start = end
        return np.ascontiguousarray(matrix)

    def _is_sparse(self) -> bool:
        mostly_zero = sum(width_of(f) for f in self.features if f["kind"] in ("one_hot", "sparse"))
        return mostly_zero > max(_WIDEST_DENSE, 0.75 * self.width)

    def _block(self, feature: Json, columns: Columns, coded: Any) -> Any:
        match feature["kind"]:
            case "missing":
                return np.isnan(columns[feature["slot"]])
            case "value":
                scaled = (_filled(feature, columns) - feature["center"]) / feature["scale"]
                scaled = scaled.clip(-LARGEST, LARGEST)
                return scaled / np.sqrt(1 + np.square(scaled / _SOFT_LIMIT)) if feature["soft"] else scaled
            case "curve":
                return np.interp(_filled(feature, columns), feature["edges"], feature["values"])
            case "ramps":
                edges = feature["edges"]
                return ((_filled(feature, columns)[:, None] - edges[:-1]) / np.diff(edges)).clip(0, 1) - 0.5
            case "ratio":
                above, below = (columns[slot] for slot in feature["slots"])
                return np.nan_to_num(above / below, nan=0, posinf=0, neginf=0).clip(-LARGEST, LARGEST)
            case "one_hot":
                (coder,) = feature["coders"]
                return _one_hot(coded(coder), feature["levels"], levels_of(self.coders[coder]))
            case "lookup":
                cells = self.cells(feature["coders"], [coded(coder) for coder in feature["coders"]])
                return _look_up(feature, cells)
        block = columns.block(feature["slots"])
        block.data = (block.data / feature["scales"][block.indices]).clip(-LARGEST, LARGEST)
        return block

    def cells(self, coders: list[int], places: list[Places]) -> Places:
        """One number for each combination of the coders' levels."""
        return places[0] if len(coders) == 1 else places[0] * levels_of(self.coders[coders[1]]) + places[1]


def _filled(feature: Json, columns: Columns) -> Floats:
    values = columns[feature["slot"]]
    return values if feature["fill"] is None else np.where(np.isnan(values), feature["fill"], values)


def _one_hot(places: Places, levels: NDArray[np.int32], level_count: int) -> Any:
    table = np.full(level_count, -1)
    table[levels] = np.arange(len(levels))
    hot = table[places]
    ends = np.concatenate([[0], np.cumsum(hot >= 0)])
    return sparse.csr_matrix((np.ones(ends[-1], np.float32), hot[hot >= 0], ends), (len(places), len(levels)))


def _look_up(feature: Json, cells: Places) -> Any:
    known, other = feature["cells"], feature["other"]
    table = np.concatenate([feature["values"], other]).reshape(-1, len(other))
    if len(known) and known[-1] < _LARGEST_IN_TABLE:
        rows = np.full(known[-1] + 2, len(known), np.int32)
        rows[known] = np.arange(len(known))
        return table[rows.take(cells, mode="clip")]
    found = np.searchsorted(known, cells)
    return table[np.where(np.append(known, -1)[found] == cells, found, len(known))]
