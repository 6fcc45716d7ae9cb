"""LightGBM."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import lightgbm
import numpy as np
from numpy.typing import NDArray

from modelbuilder_engine.training.learner import Floats, Json
from modelbuilder_engine.training.local.encoder import Matrix
from modelbuilder_engine.training.local.encoder_fit import Style
from modelbuilder_engine.training.local.forest import Forest, single_thresholds
from modelbuilder_engine.training.local.learner import LocalLearner
from modelbuilder_engine.training.local.stopping import Examples, Fit

_OURS = ("n_estimators", "early_stopping_rounds")
_DEFAULT_LEFT, _MISSING_TYPE, _MISSING_IS_NAN = 0b10, 0b1100, 0b1000
"""The bits of a split's `decision_type`."""
_ROWS_FOR_BINS = 50_000
_PROGRESS = {"least": 3.0, "wanted": 10.0}
"""Sums of the rounds' learning rates: for a usable model, and for a good one."""
_MOST_HURRIED_RATE = 0.35


class LightGbm(LocalLearner):
    style = Style("raw")

    def patience(self) -> int | None:
        return self.params.get("early_stopping_rounds") or None

    def start(self, learnt: Examples, watched: Examples | None, class_count: int) -> Fit:
        objective = {0: "regression", 2: "binary"}.get(class_count, "multiclass")
        settings = {
            **{name: value for name, value in self.params.items() if name not in _OURS},
            "objective": objective,
            "num_class": class_count if class_count > 2 else 1,
            "num_threads": self.context.threads,
            "bin_construct_sample_cnt": _ROWS_FOR_BINS,
            # These two give the same trees with any number of threads.
            "deterministic": True,
            "force_col_wise": True,
            "verbosity": -1,
        }
        return _Boosting(settings, learnt, watched, self.params["n_estimators"])

    def libraries(self) -> dict[str, str]:
        return {"lightgbm": lightgbm.__version__}


class _Boosting(Fit):
    def __init__(self, settings: Json, learnt: Examples, watched: Examples | None, most_rounds: int) -> None:
        data = lightgbm.Dataset(learnt.matrix, learnt.answers, weight=learnt.weights, params=settings)
        self._booster = lightgbm.Booster(settings, data)
        if watched is not None:
            held = data.create_valid(watched.matrix, watched.answers, watched.weights, params=settings)
            self._booster.add_valid(held, "held")
        self._threads, self._most_rounds = settings["num_threads"], most_rounds
        self._rounds = self._kept = 0
        self._rate, self._progress = settings.get("learning_rate", 0.1), 0.0

    def step(self) -> bool:
        self._booster.update()
        self._rounds += 1
        self._progress += self._rate
        return self._rounds < self._most_rounds

    def hurry(self, steps_left: float) -> bool:
        """A few rounds at a low rate would hardly leave the baseline, so they are taken at a higher one."""
        rate = min(_MOST_HURRIED_RATE, (_PROGRESS["wanted"] - self._progress) / max(1.0, steps_left))
        if rate > self._rate:
            self._rate = rate
            self._booster.reset_parameter({"learning_rate": rate})
        return self._progress < _PROGRESS["least"]

    def loss(self) -> float:
        return float(self._booster.eval_valid()[0][2])

    def keep(self) -> None:
        # A round that finds no split adds no tree, so the library's count may be lower than ours.
        self._kept = max(1, self._booster.current_iteration())

    def result(self) -> "_Boosted":
        return _Boosted(self._booster, self._kept, self._threads)


@dataclass
class _Boosted:
    booster: lightgbm.Booster
    rounds: int
    threads: int

    def sums(self, matrix: Matrix) -> Floats:
        margins = self.booster.predict(matrix, 0, self.rounds, raw_score=True, num_threads=self.threads)
        return np.asarray(margins).reshape(matrix.shape[0], self.booster.num_model_per_iteration())

    def gains(self) -> tuple[str, Floats]:
        return "gain", self.booster.feature_importance("gain", self.rounds).astype(np.float64)

    def numbers(self) -> Forest:
        return self._forest

    @cached_property
    def _forest(self) -> Forest:
        """Read from the library's text form, which is far quicker than asking for its JSON."""
        text = self.booster.model_to_string(self.rounds)

        def field(name: str, kind: type) -> NDArray[Any]:
            return np.fromstring(" ".join(re.findall(rf"\n{name}=(.*)", text)).strip(), kind, sep=" ")

        leaves, outputs = field("num_leaves", np.int32), self.booster.num_model_per_iteration()
        decisions, thresholds = field("decision_type", np.int32), field("threshold", np.float64)
        # A feature that had no gap in training takes a missing value for 0.
        had_gaps = decisions & _MISSING_TYPE == _MISSING_IS_NAN
        missing_left = np.where(had_gaps, decisions & _DEFAULT_LEFT > 0, thresholds >= 0)
        return Forest(
            inputs=self.booster.num_feature(),
            outputs=outputs,
            splits=leaves - np.int32(1),
            feature=field("split_feature", np.int32),
            threshold=single_thresholds(thresholds),
            missing_left=missing_left.astype(np.uint8),
            left=field("left_child", np.int32),
            right=field("right_child", np.int32),
            leaf_ends=np.arange(1, leaves.sum() + 1, dtype=np.int32),
            leaf_outputs=np.repeat(np.arange(len(leaves)) % outputs, leaves).astype(np.uint8),
            leaf_values=field("leaf_value", np.float32),
        )
