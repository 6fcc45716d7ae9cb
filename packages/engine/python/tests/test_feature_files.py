import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from modelbuilder_engine.feature_files import read_keys, read_rows
from numpy.testing import assert_array_equal

TABLE = pa.table(
    {
        "row": [0, 1, 3, 4],
        "label": [1.0, None, 0.0, 1.0],
        "weight": [1.0, 2.0, 3.0, 4.0],
        "lot": [3, 2, 1, 0],
        "fold": pa.array([0, 1, -1, 1], pa.int32()),
        "learns": pa.array([2, 1, 3, 1], pa.int32()),
        "f0": [0.5, None, 2.5, None],
        "f1": [1.0, 2.0, 3.0, 4.0],
        "indices": pa.array([[2, 4], [], [3], [4]], pa.list_(pa.int32())),
        "values": [[1.0, 7.0], [], [1.0], [-2.0]],
    }
)
MATRIX = np.array([[0.5, 1, 1, 0, 7], [np.nan, 2, 0, 0, 0], [2.5, 3, 0, 1, 0], [np.nan, 4, 0, 0, -2]])


@pytest.fixture
def files(tmp_path):
    paths = [str(tmp_path / f"{number}.parquet") for number in range(3)]
    for path, rows in zip(paths, [TABLE[:3], TABLE[:0], TABLE[3:]], strict=True):
        pq.write_table(rows, path, row_group_size=2)
    return paths


@pytest.mark.parametrize(
    ("pick", "positions"),
    [
        (None, [0, 1, 2, 3]),
        ({"fold": 0, "side": "training"}, [1, 2, 3]),
        ({"fold": 1, "side": "training"}, [0, 2]),
        ({"fold": 1, "side": "evaluation"}, [1, 3]),
    ],
)
def test_a_part_is_its_picked_rows_in_order(files, pick, positions):
    part = {"files": files, "pick": pick}
    rows, keys = read_rows(part, 5), read_keys(part)
    assert_array_equal(np.hstack([rows.dense, rows.sparse.toarray()]), MATRIX[positions])
    assert rows.dense.flags.f_contiguous
    for read in (rows, keys):
        assert_array_equal(read.ids, np.array([0, 1, 3, 4])[positions])
        assert_array_equal(read.labels, np.array([1, np.nan, 0, 1])[positions])
        assert_array_equal(read.weights, np.array(positions) + 1)
        assert read.times is None


def test_a_shared_table_is_decoded_once(files):
    assert read_rows({"files": files}, 5) is read_rows({"files": files}, 5)


def test_a_test_part_may_have_no_label_and_no_tail(tmp_path):
    table = pa.table({"row": [0, 1], "label": pa.nulls(2, pa.float64()), "f0": [1.0, 2.0]})
    pq.write_table(table, tmp_path / "test.parquet")
    rows = read_rows({"files": [str(tmp_path / "test.parquet")]}, 1)
    assert np.isnan(rows.labels).all()
    assert (rows.dense.tolist(), rows.sparse, rows.lots) == ([[1], [2]], None, None)
