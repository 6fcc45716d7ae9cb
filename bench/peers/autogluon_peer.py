"""AutoGluon's best model within a budget. It times itself, from reading the tables to test predictions."""

import json
import sys
import time
from typing import Any

# Loaded before the clock starts, as our side's libraries are.
import catboost  # noqa: F401
import fastai.tabular.all  # noqa: F401
import lightgbm  # noqa: F401
import torch._dynamo  # noqa: F401  (the first optimiser would load it, which takes seconds)
import xgboost  # noqa: F401
from autogluon.tabular import TabularPredictor
from quality import read_tables, report_predictions

METRICS = {"binary": "roc_auc", "multiclass": "log_loss", "regression": "root_mean_squared_error"}
WARM_UP_ROWS = 3


def fit(task: dict[str, Any], training: Any) -> Any:
    predictor = TabularPredictor(
        task["label"], task["task"], METRICS[task["task"]], path=f"{task['folder']}/models", verbosity=1
    )
    # On a few cores and a short budget, stacking and parallel folds cost more time than they repay.
    return predictor.fit(
        training,
        time_limit=task["seconds"],
        presets="best_quality",
        num_stack_levels=0,
        dynamic_stacking=False,
        ag_args_ensemble={"fold_fitting_strategy": "sequential_local"},
        num_cpus=task["cores"],
        num_gpus=0,
    )


def time_single_rows(predictor: Any, testing: Any, count: int) -> list[float]:
    """With its models kept in memory, as AutoGluon advises for serving."""
    predictor.persist()
    seconds = []
    for index in range(WARM_UP_ROWS + count):
        row = testing.iloc[[index]]
        began = time.perf_counter()
        predictor.predict_proba(row)
        seconds.append(time.perf_counter() - began)
    return seconds[WARM_UP_ROWS:]


def main(task: dict[str, Any]) -> None:
    began = time.perf_counter()
    training, testing = read_tables(task)
    predictor = fit(task, training)
    if "single_rows" in task:
        print(json.dumps({"seconds": time_single_rows(predictor, testing, task["single_rows"])}))
        return
    if task["task"] == "regression":
        classes, values = None, predictor.predict(testing)
    else:
        values = predictor.predict_proba(testing)
        classes = values.columns
    report_predictions(time.perf_counter() - began, classes, values, predictor.model_names())


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
