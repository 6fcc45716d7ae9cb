import numpy as np
import pytest
from learning import plain_slots
from modelbuilder_engine.feature_files import Rows
from modelbuilder_engine.training.local.encoder import Columns
from modelbuilder_engine.training.local.encoder_fit import EncoderFit, Style
from scipy import sparse
from sklearn.metrics import roc_auc_score

CATEGORY = [{"name": "kind", "column": "kind", "categories": 500}]


def rows_of(dense, labels, lots=None, times=None, tail=None):
    ids = np.arange(len(labels))
    return Rows(
        ids, labels.astype(float), None, ids if lots is None else lots, times, dense.astype(float), tail
    )


def encoded(rows, slots, style):
    fitted = EncoderFit(rows, rows.labels, 2, slots, style)
    return fitted.encoder.encode(fitted.columns, fitted.out_of_fold), fitted.encoder


def test_a_target_encoding_never_shows_a_row_its_own_label():
    random = np.random.default_rng(1)
    rows = rows_of(random.integers(0, 400, (2000, 1)), random.integers(0, 2, 2000))
    learnt, encoder = encoded(rows, CATEGORY, Style("raw"))
    assert roc_auc_score(rows.labels, learnt[:, 1]) < 0.53
    assert roc_auc_score(rows.labels, encoder.encode(Columns(rows))[:, 1]) > 0.7


def test_nor_the_labels_of_its_group():
    people = np.repeat(np.arange(100), 20)
    rows = rows_of(people[:, None], people % 3 == 0, lots=people)
    assert not encoded(rows, CATEGORY, Style("raw"))[0][:, 1].any()


def test_nor_later_labels():
    random = np.random.default_rng(1)
    kinds, labels, times = random.integers(0, 50, (1200, 1)), np.arange(1200) % 2, np.arange(1200.0)
    changed = np.concatenate([labels[:1000], random.permutation(labels[1000:])])
    before, after = (
        encoded(rows_of(kinds, y, times=times), CATEGORY, Style("raw"))[0] for y in (labels, changed)
    )
    np.testing.assert_array_equal(before, after)


def test_pairs_of_codes_show_what_neither_shows_alone():
    random = np.random.default_rng(1)
    codes, answers = random.integers(0, 12, (6000, 2)), random.integers(0, 2, (12, 12))
    rows = rows_of(codes * 7 + 1000, answers[codes[:, 0], codes[:, 1]])

    def best(style):
        return max(roc_auc_score(rows.labels, column) for column in encoded(rows, plain_slots(2), style)[0].T)

    assert best(Style("raw", codes=True)) < 0.75
    assert best(Style("raw", codes=True, pairs=2)) > 0.99


@pytest.mark.parametrize("numbers", ["raw", "filled", "scaled", "quantiles"])
def test_a_wide_vector_encodes_alike_whether_its_file_is_dense_or_sparse(numbers):
    matrix = sparse.random(300, 900, 0.02, "csr", rng=1).toarray()
    matrix[:, 5] = np.arange(300)
    labels = np.arange(300) % 2
    tail = rows_of(np.empty((300, 0)), labels, tail=sparse.csr_matrix(matrix))
    learnt, encoder = encoded(tail, plain_slots(900), Style(numbers))
    assert sparse.issparse(learnt)
    np.testing.assert_array_equal(
        encoder.encode(Columns(rows_of(matrix, labels))).toarray(), learnt.toarray()
    )
