"""The models of a candidate's folds, used as one."""

from dataclasses import dataclass

import numpy as np

from modelbuilder_engine.training.learner import Model, Part, Scores
from modelbuilder_engine.training.scores import in_all_classes


@dataclass
class Bag:
    """Gives the mean of its models' probabilities or numbers."""

    models: list[Model]
    class_count: int

    @property
    def classes(self) -> list[int]:
        return list(range(self.class_count))

    def score(self, parts: list[Part]) -> Scores:
        total = np.zeros(1)
        for model in self.models:
            scores = in_all_classes(model.score(parts), model.classes, self.class_count)
            total = total + (scores.predictions if scores.values is None else scores.values)
        return Scores.of(total / len(self.models))


def as_one(models: list[Model], class_count: int) -> Model:
    return models[0] if len(models) == 1 else Bag(models, class_count)
