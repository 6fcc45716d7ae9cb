from types import SimpleNamespace

import numpy as np
import pytest
from learning import outputs
from modelbuilder_engine.feature_files import Rows
from modelbuilder_engine.training import ensemble
from modelbuilder_engine.training.learner import Scores
from modelbuilder_engine.training.scores import ScoresFile, read_outputs
from modelbuilder_engine.training.selection import fit_slope
from scipy import special
from sklearn.metrics import roc_auc_score


def combine(folder, labels, members, sizes=None, times=None, **task):
    folder.mkdir(exist_ok=True)
    ids = np.arange(len(labels))
    keys = Rows(ids, labels.astype(float), None, ids, times, np.empty((len(ids), 0)), None)
    folds = ids * 5 // len(ids)
    candidates = []
    for number, values in enumerate(members):
        with ScoresFile(folder / f"{number}.parquet") as file:
            for fold in range(5):
                # Another layout may hold the same rows in another order.
                index = np.flatnonzero(folds == fold)[:: -1 if number % 2 else 1]
                file.add(keys.take(index), fold, Scores.of(values[index]))
        size = sizes[number] if sizes else 1
        candidates.append({"scores": str(file.path), "testing_scores": None, "size": size})
    loss = "log_loss" if members[0].ndim == 2 else "squared_error"
    task = {"loss": loss, "calibrates": False, "most_members": 12, "most_size": 100, "seed": 1, **task}
    result = ensemble.run({"candidates": candidates, **task}, SimpleNamespace(scratch=folder))
    return result["weights"], folder / result["evaluation_scores"]


def two_classes(margins):
    return special.softmax(np.column_stack([np.zeros(len(margins)), margins]), axis=1)


def test_independent_errors_are_weighed_by_the_inverse_of_their_variance(tmp_path):
    random = np.random.default_rng(1)
    labels = random.normal(size=60_000)
    members = [labels + spread * random.normal(size=len(labels)) for spread in (1, 2, 2, 50)]
    weights, _ = combine(tmp_path, labels, members * 3)
    # A draw deals the weight out in eighths.
    np.testing.assert_allclose(weights.reshape(3, 4).sum(axis=0), [4 / 6, 1 / 6, 1 / 6, 0], atol=0.1)


def test_choosing_among_guesses_is_scored_as_a_guess(tmp_path):
    honest, flattered = [], []
    for seed in range(12):
        random = np.random.default_rng(seed)
        labels = random.permutation(200) % 2
        members = [two_classes(0.3 * random.normal(size=200)) for _ in range(40)]
        weights, scores = combine(tmp_path / str(seed), labels, members)
        keys, _, found = read_outputs(str(scores))
        honest.append(roc_auc_score(keys.labels, found[:, 1]))
        flattered.append(roc_auc_score(labels, np.tensordot(weights, members, 1)[:, 1]))
    assert np.mean(honest) < 0.54 < 0.6 < np.mean(flattered)


def test_with_times_no_row_is_scored_by_a_choice_from_later_rows(tmp_path):
    random = np.random.default_rng(1)
    labels, times = random.normal(size=600), np.arange(600.0)
    members = [labels + random.normal(size=600) for _ in range(4)]
    changed = np.where(times < 500, labels, members[3])
    before = outputs(combine(tmp_path / "a", labels, members, times=times)[1])
    after = outputs(combine(tmp_path / "b", changed, members, times=times)[1])
    np.testing.assert_allclose(before, after)


def test_its_members_and_their_size_are_bounded(tmp_path):
    random = np.random.default_rng(1)
    labels = random.normal(size=500)
    members = [labels + 0.1 * random.normal(size=500), *(labels + random.normal(size=(20, 500)))]
    weights, _ = combine(tmp_path / "size", labels, members, sizes=[101] + [30] * 20)
    assert (weights[0], np.count_nonzero(weights), weights.sum()) == (0, 3, pytest.approx(1))
    assert np.count_nonzero(combine(tmp_path / "count", labels, members[1:], most_members=5)[0]) == 5


def test_the_slope_restores_probabilities_that_are_too_timid():
    random = np.random.default_rng(1)
    margins = 2 * random.normal(size=20_000)
    labels = (random.random(20_000) < special.expit(margins)).astype(np.intp)
    assert fit_slope(two_classes(margins / 2), labels, None) == pytest.approx(2, abs=0.1)
