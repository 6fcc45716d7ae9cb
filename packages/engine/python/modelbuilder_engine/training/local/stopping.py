"""Advances several fits side by side, and decides where each one ends."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modelbuilder_engine.training.learner import Floats
from modelbuilder_engine.training.local.encoder import Matrix
from modelbuilder_engine.training.local.model import Estimator

_LEAST_GAIN = 1e-5
"""As a share of the loss. Smaller gains are not worth the rounds that they take."""
_PACE_KNOWN_AT = 4
_MEASURED_AT = (0.3, 0.6)
"""The shares of the time allowed after which the cost of closing is measured."""


@dataclass(frozen=True)
class Examples:
    matrix: Matrix
    answers: Floats
    """Class numbers, or a number with mean 0 and spread 1."""
    weights: Floats | None


class Fit(ABC):
    """A model in the making. It grows in steps: rounds of boosting, epochs, trees, or weaker penalties."""

    @abstractmethod
    def step(self) -> bool:
        """Says whether another step could follow."""

    def loss(self) -> float:
        """The mean on the watched rows, as the model stands. Only a fit that was given some is asked."""
        raise NotImplementedError

    def hurry(self, steps_left: float) -> bool:
        """Is told how many more steps the time allows. Says whether it needs more to be of any use."""
        return False

    @abstractmethod
    def keep(self) -> None:
        """Marks the model as it stands as the one to end with."""

    @abstractmethod
    def result(self) -> Estimator:
        """The model that was last kept. The fit can go on afterwards."""


@dataclass(frozen=True)
class Stopping:
    patience: int | None
    """Steps without gain that end the fits. None where no rows are watched."""
    crossed: bool
    """Each fit is judged by the watched rows of the others, because its own will go on to score it."""
    deadline: float | None
    closing_seconds: Callable[[], float]
    """Measures how long it would take to save the models as they stand, and to score all rows with them."""


def advance(fits: list[Fit], stopping: Stopping) -> tuple[int, bool]:
    """Gives the number of steps, and whether the deadline ended them."""
    began = time.monotonic()
    best, idle, steps = np.full(len(fits), np.inf), 0, 0
    measures, closing_share = list(_MEASURED_AT), 0.0
    while True:
        can_go_on = all([fit.step() for fit in fits])
        steps += 1
        has_gained = np.ones(len(fits), bool)
        if stopping.patience is not None:
            losses = np.array([fit.loss() for fit in fits])
            judged = losses.sum() - losses if stopping.crossed else losses
            has_gained = (judged < best * (1 - _LEAST_GAIN)) | (steps == 1)
            best = np.where(has_gained, judged, best)
        for number in np.flatnonzero(has_gained):
            fits[number].keep()
        idle = 0 if has_gained.any() else idle + 1
        if not can_go_on or (stopping.patience is not None and idle >= stopping.patience):
            return steps, False
        if stopping.deadline is None:
            continue
        spent, allowed = time.monotonic() - began, stopping.deadline - began
        is_measured = bool(measures) and measures[0] * allowed < spent < allowed
        if is_measured:
            measures.pop(0)
            closing_share = stopping.closing_seconds() / spent
        steps_left = (allowed / (1 + closing_share) - (time.monotonic() - began)) * steps / spent
        if is_measured or steps == _PACE_KNOWN_AT or steps_left < 1:
            needs_more = any([fit.hurry(steps_left) for fit in fits])
            if steps_left < 1 and not needs_more:
                return steps, True


def mean_loss(sums: Floats, watched: Examples, class_count: int) -> float:
    """Log loss of margins, or the squared error of a number."""
    if class_count == 0:
        losses = np.square(sums[:, 0] - watched.answers)
    elif sums.shape[1] == 1:
        losses = np.logaddexp(0, sums[:, 0] * (1 - 2 * watched.answers))
    else:
        shifted = sums - sums.max(axis=1, keepdims=True)
        own = shifted[np.arange(len(sums)), watched.answers.astype(np.intp)]
        losses = np.log(np.exp(shifted).sum(axis=1)) - own
    return float(np.average(losses, weights=watched.weights))
