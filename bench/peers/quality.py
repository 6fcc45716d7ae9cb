"""How the peers that search for a model read their tables and hand back their predictions."""

import json
from typing import Any

import numpy as np
import pandas as pd


def read_tables(task: dict[str, Any]) -> tuple[Any, Any]:
    """Classes stay text, so that the benchmark gets them back as it spelled them."""
    converters = {} if task["task"] == "regression" else {task["label"]: str}
    return pd.read_csv(task["train"], converters=converters), pd.read_csv(task["test"])


def report_predictions(seconds: float, classes: Any, values: Any, models: list[str]) -> None:
    """`values` has a number for each test row, or with `classes` a probability for each of them."""
    predictions = {
        "classes": [] if classes is None else [str(name) for name in classes],
        "rows": np.asarray(values, dtype=float).reshape(len(values), -1).tolist(),
    }
    print(json.dumps({"seconds": [seconds], "models": models, "predictions": predictions}))
