"""scikit-learn's logistic regression, and its ridge regression for a number."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression, Ridge

from modelbuilder_engine.training.local.encoder_fit import Style
from modelbuilder_engine.training.local.learner import LocalLearner
from modelbuilder_engine.training.local.model import Numbers
from modelbuilder_engine.training.local.network import Network
from modelbuilder_engine.training.local.stopping import Examples, Fit, mean_loss

_SPARSE_BELOW = 0.25
"""With a smaller share of values that are not zero, the solver is quicker on a sparse matrix."""


class Linear(LocalLearner):
    style = Style("scaled")

    def patience(self) -> int | None:
        return 1 if len(self.params.get("Cs") or self.params.get("alphas") or []) > 1 else None

    def start(self, learnt: Examples, watched: Examples | None, class_count: int) -> Fit:
        params = dict(self.params)
        if class_count == 0:
            alphas = sorted(params.pop("alphas", None) or [params["alpha"]], reverse=True)
            return _Path(Ridge(**params), [{"alpha": alpha} for alpha in alphas], learnt, watched, 0)
        strengths = [{"C": value} for value in sorted(params.pop("Cs", None) or [params["C"]])]
        solver = "saga" if params.get("l1_ratio") else "lbfgs"
        estimator = LogisticRegression(**params, solver=solver, warm_start=True)
        return _Path(estimator, strengths, learnt, watched, class_count)


class _Path(Fit):
    """From the strongest penalty to the weakest. Each fit starts from the one before it."""

    def __init__(
        self, estimator: Any, path: list[Any], learnt: Examples, watched: Examples | None, class_count: int
    ) -> None:
        self._estimator, self._learnt, self._watched, self._class_count = (
            estimator,
            learnt,
            watched,
            class_count,
        )
        # With no rows to choose by, the middle of the path is the safest.
        self._path = path if watched is not None else [path[len(path) // 2]]
        matrix = learnt.matrix
        if class_count == 0:
            # Ridge solves its equations directly, which single precision is too coarse for.
            matrix = matrix.astype(np.float64)
        elif (
            not sparse.issparse(matrix)
            and np.count_nonzero(matrix[:1000]) < _SPARSE_BELOW * matrix[:1000].size
        ):
            matrix = sparse.csr_matrix(matrix)
        self._matrix = matrix

    def step(self) -> bool:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            self._estimator.set_params(**self._path.pop(0))
            self._estimator.fit(self._matrix, self._learnt.answers, self._learnt.weights)
        weights = np.atleast_2d(self._estimator.coef_).T.astype(np.float32)
        biases = np.broadcast_to(self._estimator.intercept_, weights.shape[1]).astype(np.float32)
        self._latest = Network("identity", [weights.ravel()], [biases])
        return bool(self._path)

    def loss(self) -> float:
        assert self._watched is not None
        return mean_loss(
            self._latest.sums(self._watched.matrix, np.float32), self._watched, self._class_count
        )

    def keep(self) -> None:
        self._kept = self._latest

    def result(self) -> Numbers:
        return Numbers(self._kept)
