"""By how much a random split flatters scikit-learn's forest: its AUC there, less its AUC on fresh rows."""

import json
import sys
from typing import Any

import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import TargetEncoder


def read(path: str, exclude: list[str]) -> tuple[pd.DataFrame, pd.Series]:
    rows = pd.read_csv(path).drop(columns=exclude)
    if "when" in rows:
        rows["when"] = (pd.to_datetime(rows["when"]) - pd.Timestamp(0)).dt.days
    labels = rows.pop("y")
    return rows, labels


def flattery(table: dict[str, Any]) -> float:
    rows, labels = read(table["rows"], table["exclude"])
    fresh, truth = read(table["fresh"], table["exclude"])
    texts = list(rows.select_dtypes(exclude="number"))
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    gaps = []
    for learn, held in folds.split(rows, labels):
        model = make_pipeline(
            make_column_transformer((TargetEncoder(cv=folds), texts), remainder="passthrough"),
            RandomForestClassifier(n_estimators=20, min_samples_leaf=3, random_state=0),
        ).fit(rows.iloc[learn], labels.iloc[learn])
        here = roc_auc_score(labels.iloc[held], model.predict_proba(rows.iloc[held])[:, 1])
        gaps.append(here - roc_auc_score(truth, model.predict_proba(fresh)[:, 1]))
    return float(np.mean(gaps))


if __name__ == "__main__":
    print(json.dumps({"flattery": [flattery(table) for table in json.loads(sys.argv[1])["tables"]]}))
