"""A local model's importances and facts, in terms of the feature slots that its encoder read."""

import numpy as np

from modelbuilder_engine.training.learner import Json
from modelbuilder_engine.training.local.forest import Forest
from modelbuilder_engine.training.local.model import LocalModel
from modelbuilder_engine.training.local.network import Network


def importances(model: LocalModel, numbers: Forest | Network) -> Json | None:
    values = np.zeros(len(model.slots))
    sources = model.encoder.sources()
    if (own := model.estimator.gains()) is not None:
        method, gains = own
        for slots, gain in zip(sources, gains, strict=True):
            values[slots] += gain / len(slots)
        return {"method": method, "values": values.tolist()}
    if not isinstance(numbers, Network):
        return None
    # All that is made of one of the user's columns is shuffled together, and counted at its first slot.
    first_slots: dict[str, int] = {}
    groups: dict[int, list[int]] = {}
    for position, slots in enumerate(sources):
        for slot in slots:
            groups.setdefault(first_slots.setdefault(model.slots[slot]["column"], slot), []).append(position)
    values[list(groups)] = numbers.spreads(model.sample, list(groups.values()))
    return {"method": "score_spread", "values": values.tolist()}


def facts(numbers: Forest | Network) -> Json:
    if isinstance(numbers, Forest):
        trees, splits = len(numbers.splits), len(numbers.feature)
        return {
            "inputs": numbers.inputs,
            "trees": trees,
            "nodes": 2 * splits + trees,
            "leaves": splits + trees,
        }
    layers = [len(biases) for biases in numbers.biases]
    return {"inputs": numbers.weights[0].size // layers[0], "layers": layers, "weights": numbers.size}
