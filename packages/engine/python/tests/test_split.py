import numpy as np
import pytest
from modelbuilder_engine.feature_files import Rows
from modelbuilder_engine.split import hold_out, inner_folds
from sklearn.model_selection import TimeSeriesSplit


def rows_of(lots, times=None):
    lots = np.array(lots)
    times = None if times is None else np.array(times, dtype=float)
    return Rows(np.arange(len(lots)), np.zeros(len(lots)), None, lots, times, np.empty((len(lots), 0)), None)


def splits_of(rows):
    return [hold_out(rows, 0.2), *inner_folds(rows, 5)]


def test_each_class_gives_its_share_although_lots_are_missing():
    # The first 50 stand for a rare class, and `lot % 5` would put all rows in one fold.
    lots = np.random.default_rng(0).permutation(500) * 5
    for learnt, held in splits_of(rows_of(lots)):
        assert (len(learnt), len(held), np.sum(lots[held] < 250)) == (400, 100, 10)


def test_folds_hold_every_row_once():
    folds = inner_folds(rows_of(np.arange(23)), 5)
    assert sorted(np.concatenate([held for _, held in folds])) == list(range(23))


@pytest.mark.parametrize("is_timed", [False, True])
def test_a_group_is_never_on_both_sides(is_timed):
    lots, times = np.tile(np.arange(30), 24), np.repeat(np.arange(24), 30)
    splits = splits_of(rows_of(lots, times if is_timed else None))
    assert len(splits) == 6
    for learnt, held in splits:
        assert len(set(lots[held])) == (10 if is_timed else 6)
        assert set(lots[learnt]) == set(lots) - set(lots[held])
        assert not is_timed or times[learnt].max() < times[held].min()


def test_times_give_the_folds_of_scikit_learn():
    folds = inner_folds(rows_of(np.arange(24)[::-1], np.arange(24)), 3)
    expected = TimeSeriesSplit(3).split(np.arange(24))
    assert [[list(side) for side in fold] for fold in folds] == [[list(s) for s in fold] for fold in expected]


def test_equal_times_stay_together():
    learnt, held = hold_out(rows_of(np.arange(10), [3, 1, 3, 1, 1, 2, 2, 3, 1, 1]), 0.2)
    assert (list(learnt), list(held)) == ([1, 3, 4, 5, 6, 8, 9], [0, 2, 7])


@pytest.mark.parametrize(
    "rows", [rows_of([4, 4, 4]), rows_of([0, 1, 2], [7, 7, 7]), rows_of([4] * 3, [1, 2, 3])]
)
def test_rows_that_cannot_be_parted_are_all_learnt(rows):
    learnt, held = hold_out(rows, 0.3)
    assert (list(learnt), list(held), inner_folds(rows, 3)) == ([0, 1, 2], [], [])


def test_a_hold_out_takes_each_class_evenly_from_the_folds_of_a_target_encoding():
    lots = np.arange(10_003)
    labels = (lots >= 7003).astype(float)
    _, held = hold_out(Rows(lots, labels, None, lots, None, np.empty((len(lots), 0)), None), 0.1)
    for label, each in ((0, 140), (1, 60)):
        np.testing.assert_allclose(np.bincount(lots[held][labels[held] == label] % 5), each, atol=4)
