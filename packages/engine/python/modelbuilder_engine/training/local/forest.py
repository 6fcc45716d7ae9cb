"""Trees as plain arrays, whichever library grew them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.tree._tree import NODE_DTYPE, Tree

from modelbuilder_engine.training.learner import Floats
from modelbuilder_engine.training.local.encoder import Matrix

Integers = NDArray[np.int32]
_CELLS_AT_ONCE = 4_000_000


@dataclass
class Forest:
    """The trees' splits lie one after another, and so do their leaves, of which a tree has one more."""

    inputs: int
    outputs: int
    splits: Integers
    """How many each tree has."""
    feature: Integers
    threshold: NDArray[np.float32]
    """A value up to and including it goes left."""
    missing_left: NDArray[np.uint8]
    left: Integers
    right: Integers
    """A later split of the same tree, or below zero its leaf `-1 - child`."""
    leaf_ends: Integers
    """A leaf adds values to some outputs. Those of leaf n end here, in the next two arrays."""
    leaf_outputs: NDArray[np.uint8]
    leaf_values: NDArray[np.float32]

    def sums(self, matrix: Matrix) -> Floats:
        """What the leaves of all trees add up to, for each row."""
        firsts = np.concatenate([[0], np.cumsum(self.splits)])
        trees = [
            self._tree(int(first), int(count)) for first, count in zip(firsts, self.splits, strict=False)
        ]
        shape = (len(self.leaf_ends), self.outputs)
        ends = np.concatenate([[0], self.leaf_ends])
        leaves = sparse.csr_matrix((self.leaf_values.astype(np.float64), self.leaf_outputs, ends), shape)
        table = leaves.toarray() if shape[0] * shape[1] <= _CELLS_AT_ONCE else None
        sums = np.zeros((matrix.shape[0], self.outputs))
        step = max(256, _CELLS_AT_ONCE // max(self.inputs, len(trees)))
        for start in range(0, matrix.shape[0], step):
            rows = matrix[start : start + step]
            # scikit-learn's trees do not look for missing values in a sparse matrix.
            rows = rows.toarray() if sparse.issparse(rows) else rows
            reached = np.empty((len(trees), len(rows)), np.int32)
            for number, tree in enumerate(trees):
                reached[number] = tree.apply(rows) + (firsts[number] + number - self.splits[number])
            row_ends = np.arange(len(rows) + 1) * len(trees)
            hits = sparse.csr_matrix(
                (np.ones(reached.size), reached.T.ravel(), row_ends), (len(rows), shape[0])
            )
            sums[start : start + step] = (hits @ leaves).toarray() if table is None else hits @ table
        return sums

    def _tree(self, first: int, count: int) -> Any:
        """scikit-learn's tree walks rows in compiled code. Its nodes are the splits, and then the leaves."""
        own = slice(first, first + count)
        nodes = np.zeros(2 * count + 1, NODE_DTYPE)
        for name, children in (("left_child", self.left[own]), ("right_child", self.right[own])):
            nodes[name][:count] = np.where(children < 0, count - 1 - children, children)
            nodes[name][count:] = -1
        nodes["feature"][:count] = self.feature[own]
        nodes["threshold"][:count] = self.threshold[own]
        nodes["missing_go_to_left"][:count] = self.missing_left[own]
        tree = Tree(self.inputs, np.ones(1, np.intp), 1)
        values = np.zeros((len(nodes), 1, 1))
        tree.__setstate__({"max_depth": count, "node_count": len(nodes), "nodes": nodes, "values": values})
        return tree


def single_thresholds(thresholds: Floats) -> NDArray[np.float32]:
    """Rounded down, they send every value of single precision the same way as before."""
    limit = np.finfo(np.float32).max
    rounded = thresholds.clip(-limit, limit).astype(np.float32)
    return np.where(rounded > thresholds, np.nextafter(rounded, np.float32(-limit)), rounded)
