"""FLAML's best model within a budget. It times itself, from reading the tables to test predictions."""

import json
import sys
import time
from typing import Any

from flaml import AutoML
from quality import read_tables, report_predictions

METRICS = {"binary": "roc_auc", "multiclass": "log_loss", "regression": "rmse"}


def main(task: dict[str, Any]) -> None:
    began = time.perf_counter()
    training, testing = read_tables(task)
    is_regression = task["task"] == "regression"
    automl = AutoML()
    automl.fit(
        dataframe=training,
        label=task["label"],
        task="regression" if is_regression else "classification",
        metric=METRICS[task["task"]],
        time_budget=task["seconds"],
        n_jobs=task["cores"],
        verbose=1,
    )
    classes = None if is_regression else automl.classes_
    values = automl.predict(testing) if is_regression else automl.predict_proba(testing)
    report_predictions(time.perf_counter() - began, classes, values, [automl.best_estimator])


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
