"""The task that scores new feature files with a saved model."""

from pathlib import Path
from typing import Any

from pyspark.ml.util import DefaultParamsReader

from modelbuilder_engine.context import Context
from modelbuilder_engine.training import model_file
from modelbuilder_engine.training.boosting import BoostedModel
from modelbuilder_engine.training.model import Model
from modelbuilder_engine.training.scores import write_scores
from modelbuilder_engine.training.spark_model import SparkModel


def run(task: dict[str, Any], context: Context) -> dict[str, Any]:
    manifest, folder = model_file.unpack(Path(task["model"]), context.scratch / "loaded-model")
    model = _load(manifest, folder, context)
    context.progress(0.3)
    target = context.scratch / "batch-scores.parquet"
    kind, _ = write_scores(model, {target: task["part"]}, manifest["class_count"])
    return {"kind": kind, "scores": target.name}


def _load(manifest: dict[str, Any], folder: Path, context: Context) -> Model:
    if manifest["library"] == "xgboost":
        return BoostedModel.load(folder, manifest["classes"], context.cores)
    transformer: Any = DefaultParamsReader.loadParamsInstance(str(folder), context.spark)
    return SparkModel(context.spark, transformer, manifest["slots"], manifest["classes"])
