"""Chooses an ensemble's weights, and its calibration, from the members' scores for held-out rows."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from modelbuilder_engine.training.learner import Floats

Loss = Literal["log_loss", "squared_error", "absolute_error"]
Index = NDArray[np.intp]
Singles = NDArray[np.float32]

_ROUNDS = 20
_SHORT_LIST = 48
_DRAWS = {"least": 4, "most": 24, "rounds": 8, "values": 2_500_000}
"""On a small table one selection follows the noise, so several are averaged: as many as `values` pay for."""
_TIED_ERRORS = 2.0
_MOST_ROWS = 40_000
_FLOOR = 1e-4
"""Added to a probability, so that a few rows which one member gets badly wrong do not decide the weights."""
_SLOPE_PRIOR = 20.0
"""The rows' worth of evidence that a calibration needs before it moves far from changing nothing."""
_LEAST_PROBABILITY = 1e-15


@dataclass(frozen=True)
class Limits:
    members: int
    size: float
    sizes: Floats
    """Of each candidate."""


@dataclass(frozen=True)
class Choosing:
    """`outputs` has a row for each candidate: its probability of each row's own class, or its error."""

    outputs: Singles
    weights: Floats | None
    loss: Loss
    limits: Limits

    def choose(self, rows: Index, seed: int) -> Floats:
        """Greedy selection with replacement: each round adds the candidate that lowers the loss most."""
        random = np.random.default_rng(seed)
        rows = rows if len(rows) <= _MOST_ROWS else np.sort(random.permutation(rows)[:_MOST_ROWS])
        outputs = self.outputs[:, rows]
        weights = np.ones(len(rows)) if self.weights is None else self.weights[rows]
        shares = (weights / (weights.sum() or 1)).astype(np.float32)
        alone = self._losses(outputs.copy()) @ shares
        fitting = [at for at in np.argsort(alone, kind="stable") if self.limits.sizes[at] <= self.limits.size]
        listed = np.array(fitting[:_SHORT_LIST] or [alone.argmin()])
        counts, sizes = np.zeros(len(outputs)), self.limits.sizes
        draws = min(_DRAWS["most"], _DRAWS["values"] // (len(listed) * len(rows)))
        if draws < _DRAWS["least"]:
            counts[listed] = self._greedy(outputs[listed], shares, sizes[listed], _ROUNDS)
            return self._bounded(counts)
        is_tied = self._tied_with_first(outputs[listed], shares)
        for _ in range(draws):
            # Each draw weighs the rows at random, and takes half the candidates, but never only poor ones.
            drawn_shares = shares * random.standard_exponential(len(rows), np.float32)
            is_drawn = random.random(len(listed)) < 0.5
            is_drawn[0] |= not (is_drawn & is_tied).any()
            drawn = listed[is_drawn]
            counts[drawn] += self._greedy(outputs[drawn], drawn_shares, sizes[drawn], _DRAWS["rounds"])
        return self._bounded(counts)

    def _losses(self, mixtures: Singles) -> Singles:
        """For each row of each mixture. It writes over `mixtures`."""
        if self.loss == "log_loss":
            mixtures += _FLOOR
            return np.negative(np.log(mixtures, out=mixtures), out=mixtures)
        return (np.square if self.loss == "squared_error" else np.abs)(mixtures, out=mixtures)

    def _tied_with_first(self, outputs: Singles, shares: Singles) -> NDArray[np.bool_]:
        """Which candidates these rows cannot tell from the first, by a paired comparison."""
        losses = self._losses(outputs.copy())
        gaps = losses - losses[0]
        means = gaps @ shares
        errors = np.sqrt(np.square(gaps - means[:, None], dtype=np.float64) @ np.square(shares))
        is_tied: NDArray[np.bool_] = means <= _TIED_ERRORS * errors
        return is_tied

    def _greedy(self, outputs: Singles, shares: Singles, sizes: Floats, rounds: int) -> Floats:
        counts, total = np.zeros(len(outputs)), np.zeros(outputs.shape[1], np.float32)
        mixtures = np.empty_like(outputs)
        for count in range(1, rounds + 1):
            np.add(outputs, total, out=mixtures)
            mixtures /= count
            is_member = counts > 0
            has_room = sizes[is_member].sum() + sizes <= self.limits.size
            allowed = is_member | (has_room & (is_member.sum() < self.limits.members)) | (count == 1)
            chosen = np.where(allowed, self._losses(mixtures) @ shares, np.inf).argmin()
            counts[chosen] += 1
            total += outputs[chosen]
        return counts

    def _bounded(self, counts: Floats) -> Floats:
        """The heaviest members that fit the limits together."""
        kept, size = np.zeros(len(counts)), 0.0
        for at in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]:
            has_room = (
                np.count_nonzero(kept) < self.limits.members
                and size + self.limits.sizes[at] <= self.limits.size
            )
            if has_room or not kept.any():
                kept[at], size = counts[at], size + self.limits.sizes[at]
        shares: Floats = kept / kept.sum()
        return shares


def fit_slope(probabilities: Floats, labels: Index, weights: Floats | None) -> float:
    """The power to raise probabilities to. An average of models is often less sure than it could be."""
    step = 1 + probabilities.size // (10 * _MOST_ROWS)
    logs = np.log(probabilities[::step].clip(min=_LEAST_PROBABILITY))
    own = logs[np.arange(len(logs)), labels[::step]]
    shares = np.ones(len(logs)) if weights is None else weights[::step] / (weights[::step].mean() or 1)
    slope = 1.0
    # Newton's method on the log loss, which is convex in the slope.
    for _ in range(5):
        sharpened = with_slope(probabilities[::step], slope)
        mean = (sharpened * logs).sum(axis=1)
        variance = (sharpened * np.square(logs - mean[:, None])).sum(axis=1)
        gradient = shares @ (mean - own) + _SLOPE_PRIOR * (slope - 1)
        slope = float(np.clip(slope - gradient / (shares @ variance + _SLOPE_PRIOR), 0.5, 3))
    return slope


def with_slope(probabilities: Floats, slope: float) -> Floats:
    powers = probabilities.clip(min=_LEAST_PROBABILITY) ** slope
    shares: Floats = powers / powers.sum(axis=1, keepdims=True)
    return shares
