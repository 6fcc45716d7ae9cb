"""XGBoost: in this process where the rows fit, else on Spark. Both ways save what `xgboost.spark` loads."""

import json
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyspark
import xgboost
from numpy.typing import NDArray
from pyspark.sql import functions as sf
from scipy import sparse, special
from xgboost.spark import SparkXGBClassifier, SparkXGBClassifierModel
from xgboost.spark.utils import _get_max_num_concurrent_tasks

from modelbuilder_engine.context import Context
from modelbuilder_engine.feature_files import read_rows
from modelbuilder_engine.training.mllib import WEIGHT, training_frame
from modelbuilder_engine.training.model import Scores, TrainingPart
from modelbuilder_engine.training.saved_numbers import count_values

_VALIDATION_SHARE = 0.1
_MOST_VALIDATION_ROWS = 20_000
_BYTES_PER_VALUE = 24
"""At the peak: the matrix as read, its 32-bit copy, the training rows of that, and XGBoost's bins."""


@dataclass
class BoostedModel:
    booster: xgboost.Booster
    missing: float
    classes: list[int]

    @classmethod
    def load(cls, folder: Path, classes: list[int], threads: int) -> "BoostedModel":
        booster = xgboost.Booster(
            {"nthread": threads}, model_file=bytearray(_part(folder, "model").read_bytes())
        )
        metadata = json.loads(_part(folder, "metadata").read_text())
        return cls(booster, metadata["paramMap"]["missing"], classes)

    def score(self, parts: list[dict[str, Any]]) -> Scores:
        matrices = (_read(part, self.booster.num_features(), self.missing)[1] for part in parts)
        margins = np.concatenate(
            [
                self.booster.inplace_predict(rows, predict_type="margin", missing=self.missing)
                for rows in matrices
            ]
        ).astype(np.float64)
        if margins.ndim == 1:
            margins = np.column_stack([np.zeros_like(margins), margins])
        return Scores("probability", margins.argmax(axis=1), special.softmax(margins, axis=1))

    def save(self, folder: Path) -> None:
        """Writes what the library's own writer does, which would need a JVM for two text files."""
        defaults = SparkXGBClassifier().extractParamMap()
        metadata = {
            "class": f"{SparkXGBClassifierModel.__module__}.{SparkXGBClassifierModel.__name__}",
            "timestamp": int(time.time() * 1000),
            "sparkVersion": pyspark.__version__,
            "uid": SparkXGBClassifierModel().uid,
            "paramMap": _missing_params(self.missing),
            "defaultParamMap": {param.name: value for param, value in defaults.items()},
        }
        for name, content in (
            ("metadata", json.dumps(metadata).encode()),
            ("model", self.booster.save_raw("json")),
        ):
            (folder / name).mkdir(parents=True)
            _part(folder, name).write_bytes(content)

    def importances(self) -> dict[str, Any]:
        gains = self.booster.get_score(importance_type="total_gain")
        values = [gains.get(f"f{slot}", 0.0) for slot in range(self.booster.num_features())]
        return {"method": "gain", "values": values}


def fit(context: Context, params: dict[str, Any], part: TrainingPart) -> BoostedModel:
    params = dict(params)
    missing = float(params.pop("missing", np.nan))
    # Where no class can spare a row, there is nothing to stop by.
    patience = params.get("early_stopping_rounds") if max(part.counts) > 1 else None
    params["early_stopping_rounds"] = patience or None
    fits = (
        not context.is_cluster and _matrix_size(part, missing) * _BYTES_PER_VALUE <= context.task_memory_bytes
    )
    booster = (_fit_here if fits else _fit_on_spark)(context, params, part, missing)
    if patience:
        booster = booster[: booster.best_iteration + 1]
    booster.set_param({"nthread": context.cores})
    return BoostedModel(booster, missing, part.classes)


def _fit_here(
    context: Context, params: dict[str, Any], part: TrainingPart, missing: float
) -> xgboost.Booster:
    known, matrix = _read(part.part, len(part.slots), missing)
    is_fitted = ~np.isnan(known)
    labels = np.searchsorted(part.classes, known)

    def rows(chosen: NDArray[np.bool_]) -> tuple[Any, NDArray[np.intp], NDArray[np.float64] | None]:
        weights = np.array(part.weights)[labels[chosen]] if part.weights else None
        return matrix if chosen.all() else matrix[chosen], labels[chosen], weights

    validation: dict[str, Any] = {}
    if params["early_stopping_rounds"]:
        is_held = _hold_out(labels, part, params["random_state"])
        features, answers, weights = rows(is_held)
        validation = {"eval_set": [(features, answers)], "sample_weight_eval_set": [weights]}
        is_fitted &= ~is_held
    features, answers, weights = rows(is_fitted)
    classifier = xgboost.XGBClassifier(**params, missing=missing, n_jobs=context.cores)
    return classifier.fit(features, answers, sample_weight=weights, verbose=False, **validation).get_booster()


def _fit_on_spark(
    context: Context, params: dict[str, Any], part: TrainingPart, missing: float
) -> xgboost.Booster:
    frame = training_frame(context.spark, part)
    columns: dict[str, Any] = {"weight_col": WEIGHT} if part.weights else {}
    if params["early_stopping_rounds"]:
        # The second row is always held, as the lots could leave a small table none.
        is_drawn = sf.rand(params["random_state"]) < _validation_share(part)
        frame = frame.withColumn("is_held", is_drawn | (sf.monotonically_increasing_id() == 1))
        columns["validation_indicator_col"] = "is_held"
    # The workers must all run at once, or the job never starts.
    workers = max(1, min(len(part.part["files"]), _get_max_num_concurrent_tasks(context.spark.sparkContext)))
    estimator = SparkXGBClassifier(
        **params, **columns, **_missing_params(missing), num_workers=workers, verbose=False
    )
    booster: xgboost.Booster = estimator.fit(frame).get_booster()
    return booster


def _validation_share(part: TrainingPart) -> float:
    return min(_VALIDATION_SHARE, _MOST_VALIDATION_ROWS / part.rows)


def _hold_out(labels: NDArray[np.intp], part: TrainingPart, seed: int) -> NDArray[np.bool_]:
    """The same share of each class, but never a class's only row."""
    random = np.random.default_rng(seed)
    is_held = np.zeros(len(labels), dtype=bool)
    for number in range(len(part.classes)):
        rows = np.flatnonzero(labels == number)
        count = min(len(rows) - 1, int(np.ceil(len(rows) * _validation_share(part))))
        is_held[random.choice(rows, count, replace=False)] = True
    return is_held


def _read(part: dict[str, Any], width: int, missing: float) -> tuple[NDArray[np.float64], Any]:
    """XGBoost takes what a sparse matrix leaves out as missing, so it gets one only where 0 means that."""
    rows = read_rows(part, width)
    labels = rows.labels
    matrix: Any = rows.dense
    if rows.sparse is not None:
        matrix = sparse.hstack([sparse.csr_matrix(rows.dense), rows.sparse], format="csr")
    with np.errstate(over="ignore"):
        matrix = matrix.astype(np.float32)
    # The library refuses infinity. The greatest 32-bit number takes the same way through every tree.
    values = matrix.data if sparse.issparse(matrix) else matrix
    greatest = np.finfo(np.float32).max
    np.clip(values, -greatest, greatest, out=values)
    return labels, matrix.toarray() if sparse.issparse(matrix) and missing != 0 else matrix


def _matrix_size(part: TrainingPart, missing: float) -> int:
    return sum(map(count_values, part.part["files"])) if missing == 0 else part.rows * len(part.slots)


def _missing_params(missing: float) -> dict[str, Any]:
    return {"missing": missing, "enable_sparse_data_optim": missing == 0}


def _part(folder: Path, name: str) -> Path:
    return folder / name / "part-00000"
