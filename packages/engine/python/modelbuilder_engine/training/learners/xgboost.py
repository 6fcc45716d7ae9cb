"""XGBoost: in this process where the rows fit, else on Spark. Both ways save what `xgboost.spark` loads."""

import json
import time
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import xgboost
from scipy import sparse, special

from modelbuilder_engine.feature_files import Rows, read_rows
from modelbuilder_engine.split import hold_out
from modelbuilder_engine.training.learner import Json, Learner, Model, Part, Saved, Scores, Split
from modelbuilder_engine.training.model_file import SPARK_VERSION
from modelbuilder_engine.training.sizes import count_values, validation_share

_BYTES_PER_VALUE = 24
"""At the peak: the matrix as read, its 32-bit copy, the training rows of that, and XGBoost's bins."""
_MOST_SAVED_BYTES = 100_000_000
_CELLS_FOR_A_THREAD = 50_000
"""With fewer, waking another thread takes longer than its work."""
_CELLS_WORTH_BINNING_FIRST = 500_000
"""A QuantileDMatrix saves memory, but takes longer to set up than a small table takes to fit."""


@dataclass
class BoostedModel:
    booster: xgboost.Booster
    missing: float
    classes: list[int]

    def score(self, parts: list[Part]) -> Scores:
        width = self.booster.num_features()
        matrices = (_matrix(read_rows(part, width), self.missing) for part in parts)
        margins = np.concatenate(
            [self.booster.inplace_predict(m, predict_type="margin", missing=self.missing) for m in matrices]
        ).astype(np.float64)
        if not self.classes:
            return Scores.of(margins)
        if margins.ndim == 1:
            margins = np.column_stack([np.zeros_like(margins), margins])
        return Scores("probability", margins.argmax(axis=1), special.softmax(margins, axis=1))


class _Deadline(xgboost.callback.TrainingCallback):
    def __init__(self, deadline: float) -> None:
        self._deadline = deadline

    def after_iteration(self, model: Any, epoch: int, evals_log: Any) -> bool:
        return time.monotonic() > self._deadline


class XgBoost(Learner):
    def fit(self, split: Split, deadline: float | None) -> Model:
        params, context = dict(self.spec["params"]), self.context
        missing = float(params.pop("missing", np.nan))
        files = split.training["files"]
        values = sum(map(count_values, files)) if missing == 0 else split.rows * len(split.slots)
        threads = min(context.threads, 1 + values // _CELLS_FOR_A_THREAD)
        if context.is_cluster or values * _BYTES_PER_VALUE > context.task_memory_bytes:
            on_spark = import_module("modelbuilder_engine.training.spark.boosting")
            booster: xgboost.Booster = on_spark.fit(context.spark, params, split, missing)
        else:
            booster = _fit_here({**params, "nthread": threads}, split, missing, deadline)
        if (best := booster.attr("best_iteration")) is not None:
            booster = booster[: int(best) + 1]
        booster.set_param({"nthread": threads})
        return BoostedModel(booster, missing, split.classes)

    def save(self, model: BoostedModel, folder: Path) -> Saved:
        """Writes what the library's own writer does, which would need a JVM for two text files."""
        kind = "SparkXGBClassifierModel" if model.classes else "SparkXGBRegressorModel"
        metadata = {
            "class": f"xgboost.spark.estimator.{kind}",
            "timestamp": int(time.time() * 1000),
            "sparkVersion": SPARK_VERSION,
            "uid": kind,
            "paramMap": missing_params(model.missing),
            "defaultParamMap": _SPARK_DEFAULTS,
        }
        raw = model.booster.save_raw("json")
        for name, content in (("metadata", json.dumps(metadata).encode()), ("model", raw)):
            (folder / name).mkdir(parents=True)
            _part(folder, name).write_bytes(content)
        gains = model.booster.get_score(importance_type="total_gain")
        values = [gains.get(f"f{slot}", 0.0) for slot in range(model.booster.num_features())]
        numbers = [{"model": json.loads(raw)}] if len(raw) <= _MOST_SAVED_BYTES else None
        return Saved(numbers, {"method": "gain", "values": values}, {}, {})

    def load(self, folder: Path, classes: list[int], slots: list[Json]) -> Model:
        saved = bytearray(_part(folder, "model").read_bytes())
        metadata = json.loads(_part(folder, "metadata").read_text())
        booster = xgboost.Booster({"nthread": self.context.threads}, model_file=saved)
        return BoostedModel(booster, metadata["paramMap"]["missing"], classes)

    def libraries(self) -> dict[str, str]:
        return {"xgboost": xgboost.__version__}


_SPARK_DEFAULTS: Json = {
    "device": "cpu",
    "tree_method": None,
    "iteration_range": None,
    "feature_names": None,
    "arbitrary_params_dict": {},
}
"""What a loaded model reads when it predicts, and does not set by itself."""


def missing_params(missing: float) -> Json:
    return {"missing": missing, "enable_sparse_data_optim": missing == 0}


def _fit_here(params: Json, split: Split, missing: float, deadline: float | None) -> xgboost.Booster:
    rounds, patience = params.pop("n_estimators", 100), params.pop("early_stopping_rounds", 0)
    count = len(split.classes)
    params["objective"] = {0: "reg:squarederror", 2: "binary:logistic"}.get(count, "multi:softprob")
    if count > 2:
        params["num_class"] = count

    def data(rows: Rows, reference: xgboost.DMatrix | None = None) -> xgboost.DMatrix:
        given: Json = {"weight": split.weights(rows), "missing": missing, "nthread": params["nthread"]}
        if (
            params.get("tree_method") == "approx"
            or split.rows * len(split.slots) < _CELLS_WORTH_BINNING_FIRST
        ):
            return xgboost.DMatrix(_matrix(rows, missing), split.answers(rows), **given)
        given |= {"ref": reference, "max_bin": params.get("max_bin")}
        return xgboost.QuantileDMatrix(_matrix(rows, missing), split.answers(rows), **given)

    rows = split.learnable(read_rows(split.training, len(split.slots)))
    learnt, held = hold_out(rows, validation_share(len(rows))) if patience else (np.empty(0, np.intp),) * 2
    training = data(rows.take(learnt) if len(held) else rows)
    return xgboost.train(
        params,
        training,
        rounds,
        evals=[(data(rows.take(held), training), "held")] if len(held) else None,
        early_stopping_rounds=patience if len(held) else None,
        verbose_eval=False,
        callbacks=None if deadline is None else [_Deadline(deadline)],
    )


def _matrix(rows: Rows, missing: float) -> Any:
    """XGBoost takes what a sparse matrix leaves out as missing, so it gets one only where 0 means that."""
    dense = _single(rows.dense)
    if rows.sparse is None:
        return dense
    rest = sparse.csr_matrix(
        (_single(rows.sparse.data), rows.sparse.indices, rows.sparse.indptr), rows.sparse.shape
    )
    if missing == 0:
        return sparse.hstack([sparse.csr_matrix(dense), rest], format="csr", dtype=np.float32)
    return np.hstack([dense, rest.toarray()])


def _single(values: Any) -> Any:
    with np.errstate(over="ignore"):
        rounded = values.astype(np.float32, order="C")
    # The library refuses infinity. The greatest 32-bit number takes the same way through every tree.
    greatest = np.finfo(np.float32).max
    return np.clip(rounded, -greatest, greatest, out=rounded)


def _part(folder: Path, name: str) -> Path:
    return folder / name / "part-00000"
