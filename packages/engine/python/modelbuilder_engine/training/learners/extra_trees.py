"""scikit-learn's extremely randomised trees."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor

from modelbuilder_engine.training.local.encoder_fit import Style
from modelbuilder_engine.training.local.forest import Forest, single_thresholds
from modelbuilder_engine.training.local.learner import LocalLearner
from modelbuilder_engine.training.local.model import Numbers
from modelbuilder_engine.training.local.stopping import Examples, Fit

_ROWS_IN_STEP = 50_000
"""A step grows as many trees as learn from this many rows in all, so that a deadline is seen in time."""


class ExtraTrees(LocalLearner):
    style = Style("filled")
    class_link = "shares"

    def start(self, learnt: Examples, watched: Examples | None, class_count: int) -> Fit:
        params = dict(self.params)
        # JSON cannot tell 1.0, all the features, from 1, a single one. Here a number up to 1 is a share.
        if isinstance(share := params.get("max_features"), int | float):
            params["max_features"] = float(share) if share <= 1 else min(int(share), learnt.matrix.shape[1])
        kind = ExtraTreesClassifier if class_count else ExtraTreesRegressor
        return _Growing(kind(**params, warm_start=True, n_jobs=self.context.threads), learnt)


class _Growing(Fit):
    def __init__(self, forest: Any, learnt: Examples) -> None:
        self._forest, self._learnt = forest, learnt
        self._matrix = (
            learnt.matrix.tocsc() if sparse.issparse(learnt.matrix) else np.asfortranarray(learnt.matrix)
        )
        self._wanted, forest.n_estimators = forest.n_estimators, 0

    def step(self) -> bool:
        more = max(self._forest.n_jobs, _ROWS_IN_STEP // len(self._learnt.answers))
        self._forest.n_estimators = min(self._wanted, self._forest.n_estimators + more)
        self._forest.fit(self._matrix, self._learnt.answers, self._learnt.weights)
        return bool(self._forest.n_estimators < self._wanted)

    def keep(self) -> None:
        """More trees never do harm, so the latest forest is always the one."""

    def result(self) -> Numbers:
        trees = [estimator.tree_ for estimator in self._forest.estimators_]
        pieces = zip(*map(_arrays, trees), strict=True)
        splits, feature, threshold, left, right, lengths, outputs, values = map(np.concatenate, pieces)
        forest = Forest(
            inputs=self._matrix.shape[1],
            outputs=trees[0].value.shape[2],
            splits=splits.astype(np.int32),
            feature=feature.astype(np.int32),
            threshold=single_thresholds(threshold),
            missing_left=np.zeros(len(feature), np.uint8),
            left=left.astype(np.int32),
            right=right.astype(np.int32),
            leaf_ends=np.cumsum(lengths).astype(np.int32),
            leaf_outputs=outputs.astype(np.uint8),
            leaf_values=(values / len(trees)).astype(np.float32),
        )
        gains = np.sum([tree.compute_feature_importances(normalize=False) for tree in trees], axis=0)
        return Numbers(forest, ("impurity", gains.clip(min=0)))


def _arrays(tree: Any) -> tuple[Any, ...]:
    is_split = tree.children_left >= 0
    numbers = np.where(is_split, np.cumsum(is_split) - 1, -np.cumsum(~is_split))
    leaves = tree.value[~is_split, 0]
    is_filled = leaves != 0
    return (
        [is_split.sum()],
        tree.feature[is_split],
        tree.threshold[is_split],
        numbers[tree.children_left[is_split]],
        numbers[tree.children_right[is_split]],
        is_filled.sum(axis=1),
        np.nonzero(is_filled)[1],
        leaves[is_filled],
    )
