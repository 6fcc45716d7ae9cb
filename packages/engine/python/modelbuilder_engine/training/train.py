"""The task that fits one candidate: each fold, then the final model, which is saved."""

import platform
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyspark
import xgboost

from modelbuilder_engine.context import Context
from modelbuilder_engine.errors import UserError, root_cause
from modelbuilder_engine.training import boosting, custom, mllib, model_file
from modelbuilder_engine.training.model import Model, ScoreKind, TrainingPart
from modelbuilder_engine.training.saved_numbers import write_numbers
from modelbuilder_engine.training.scores import write_scores
from modelbuilder_engine.training.spark_model import SparkModel

_MODEL_FILE = "model.tar"
_NUMBERS_FILE = "saved.json"


def run(task: dict[str, Any], context: Context) -> dict[str, Any]:
    spec, final = task["estimator"], task["final"]
    warnings: list[dict[str, Any]] = []
    fit = _fitter(spec, context, balance=final["weights"] is not None, warnings=warnings)
    splits = [*task["folds"], final]
    testing = None if task["testing"] is None else context.scratch / "testing-scores.parquet"
    evaluated: list[Path] = []
    kind: ScoreKind = "none"
    unscored = 0

    for number, split in enumerate(splits):
        part = TrainingPart.of(split)
        started = time.perf_counter()
        model = fit(part)
        fit_seconds = time.perf_counter() - started
        context.progress((number + 0.8) / len(splits))
        targets = {}
        if split["evaluation"] is not None:
            evaluated.append(context.scratch / f"evaluation-scores-{number}.parquet")
            targets[evaluated[-1]] = split["evaluation"]
        if split is final and testing:
            targets[testing] = task["testing"]
        if targets:
            kind, without_scores = write_scores(model, targets, len(part.counts))
            unscored += without_scores

    if unscored:
        message = (
            f"{unscored} rows got no finite score, so they have no probability, and AUC and log loss are "
            "left out where they count. Fill in or drop the features that are NaN or infinite."
        )
        warnings.append({"code": "unscored_rows", "message": message, "count": unscored})
    has_numbers = _save(model, part, context.scratch, is_custom="code" in spec, warnings=warnings)
    params, facts = custom.describe(model) if "code" in spec and isinstance(model, SparkModel) else ({}, {})
    return {
        "kind": kind,
        "fit_seconds": round(fit_seconds, 3),
        "evaluation_scores": [path.name for path in evaluated],
        "testing_scores": testing and testing.name,
        "model": _MODEL_FILE,
        "saved": _NUMBERS_FILE if has_numbers else None,
        "importances": model.importances(),
        "params": params,
        "facts": facts,
        "libraries": _libraries(model),
        "warnings": warnings,
    }


def _fitter(
    spec: dict[str, Any], context: Context, balance: bool, warnings: list[dict[str, Any]]
) -> Callable[[TrainingPart], Model]:
    if spec.get("name", "").startswith("xgboost."):
        return lambda part: boosting.fit(context, spec["params"], part)
    spark, is_custom = context.spark, "code" in spec
    estimator = (
        custom.make_estimator(spark, spec["code"], spec["seed"]) if is_custom else mllib.make_estimator(spec)
    )
    if balance and not custom.can_balance(estimator):
        message = f"{type(estimator).__name__} takes no weights, so its classes were not balanced."
        warnings.append({"code": "classes_not_balanced", "message": message})
    if is_custom:
        return lambda part: custom.fit(spark, estimator, part)
    return lambda part: mllib.fit(spark, estimator, spec, part, context.cores)


def _save(
    model: Model, part: TrainingPart, scratch: Path, is_custom: bool, warnings: list[dict[str, Any]]
) -> bool:
    """Says whether the model's numbers were written too."""
    folder = scratch / "saved-model"
    try:
        model.save(folder)
    except (AttributeError, TypeError, ValueError) as error:
        if not is_custom:
            raise
        message = (
            f"The estimator's model cannot be saved ({root_cause(error)}). Use stages that are MLWritable."
        )
        raise UserError("invalid_estimator", message) from None
    manifest = {
        "library": "spark" if isinstance(model, SparkModel) else "xgboost",
        "spark_version": pyspark.__version__,
        "classes": model.classes,
        "class_count": len(part.counts),
        "slots": part.slots,
    }
    model_file.pack(folder, manifest, scratch / _MODEL_FILE)
    if is_custom:
        return False
    if write_numbers(folder, scratch / _NUMBERS_FILE):
        return True
    message = (
        "The model is too large for online prediction and the JSON export, and predicts by batch only. "
        "Fewer or shallower trees would make it smaller."
    )
    warnings.append({"code": "model_too_large", "message": message})
    return False


def _libraries(model: Model) -> dict[str, str]:
    libraries = {"python": platform.python_version(), "pyspark": pyspark.__version__}
    if not isinstance(model, SparkModel):
        libraries["xgboost"] = xgboost.__version__
    return libraries
