"""The same work in scikit-learn, with models of Spark's default sizes. The driver times the process."""

import json
import pickle
import sys
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.naive_bayes import BernoulliNB
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeClassifier

CLASSIFIERS = {
    "lr": LogisticRegression(),
    "dt": DecisionTreeClassifier(max_depth=5, random_state=0),
    "rf": RandomForestClassifier(n_estimators=20, max_depth=5, n_jobs=-1, random_state=0),
    "gb": HistGradientBoostingClassifier(max_iter=20, max_depth=5, early_stopping=False, random_state=0),
    "nb": BernoulliNB(),
    "svc": LinearSVC(),
}


def main(task: dict[str, Any]) -> None:
    training, testing = pd.read_csv(task["train"]), pd.read_csv(task["test"])
    labels, truth = training.pop(task["label"]), testing.pop(task["label"])
    numbers = list(training.select_dtypes("number"))
    encoder = make_column_transformer(
        (StandardScaler(), numbers),
        remainder=OneHotEncoder(handle_unknown="ignore", sparse_output=False, dtype="float32"),
    )
    known, new = encoder.fit_transform(training), encoder.transform(testing)
    positive = max(labels.unique())

    auc = {}
    for name in task["classifiers"]:
        model = CLASSIFIERS[name].fit(known, (labels == positive).to_numpy())
        (Path(task["folder"]) / f"{name}.pickle").write_bytes(pickle.dumps(model))
        score = model.decision_function(new) if name == "svc" else model.predict_proba(new)[:, 1]
        auc[name] = roc_auc_score(truth == positive, score)
        predictions = testing.assign(prediction=model.predict(new), score=score)
        predictions.to_csv(Path(task["folder"]) / f"{name}.csv", index=False)
    print(json.dumps({"auc": auc}))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
