"""The same work on an H2O server that is already started and warm. It times itself, from the import on."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h2o
from h2o import estimators

# At Spark's default sizes. H2O has no linear SVM, and `xgb` stands for its 100-tree GBM.
CLASSIFIERS: dict[str, Callable[[], Any]] = {
    "lr": lambda: estimators.H2OGeneralizedLinearEstimator(family="binomial", lambda_=0),
    "dt": lambda: estimators.H2ORandomForestEstimator(
        ntrees=1, max_depth=5, mtries=-2, sample_rate=1, seed=1
    ),
    "rf": lambda: estimators.H2ORandomForestEstimator(ntrees=20, max_depth=5, seed=1),
    "gb": lambda: estimators.H2OGradientBoostingEstimator(ntrees=20, max_depth=5, seed=1),
    "nb": lambda: estimators.H2ONaiveBayesEstimator(),
    "xgb": lambda: estimators.H2OGradientBoostingEstimator(ntrees=100, seed=1),
}
START_SECONDS = 120


@contextmanager
def server(task: dict[str, Any]) -> Iterator[None]:
    """Not by `h2o.init`, which joins any server it finds, and looks for other nodes by multicast."""
    nodes = Path(task["folder"]) / "nodes"
    nodes.write_text(f"127.0.0.1:{task['port']}\n")
    jar = Path(h2o.__file__).parent / "backend/bin/h2o.jar"
    java = ["java", f"-Xmx{task['heap_mb']}m", "-Dsys.ai.h2o.telemetry.disabled=true", "-jar", str(jar)]
    address = [
        "-ip",
        "127.0.0.1",
        "-web_ip",
        "127.0.0.1",
        "-port",
        str(task["port"]),
        "-flatfile",
        str(nodes),
    ]
    process = subprocess.Popen(
        [*java, *address, "-ice_root", task["folder"], "-allow_unsupported_java"], stdout=sys.stderr
    )
    try:
        deadline = time.monotonic() + START_SECONDS
        while True:
            try:
                h2o.connect(url=f"http://127.0.0.1:{task['port']}", verbose=False, telemetry=False)
                break
            except h2o.exceptions.H2OError:
                if process.poll() is not None or time.monotonic() > deadline:
                    raise
                time.sleep(0.5)
        h2o.no_progress()
        yield
    finally:
        process.kill()
        process.wait()


def build(task: dict[str, Any], train: str) -> dict[str, float]:
    training, testing = h2o.import_file(train), h2o.import_file(task["test"])
    auc = {}
    for name in task["classifiers"]:
        if name in CLASSIFIERS:
            model = CLASSIFIERS[name]()
            model.train(y=task["label"], training_frame=training)
            auc[name] = model.model_performance(testing).auc()
            model.predict(testing).head()
    return auc


def main(task: dict[str, Any]) -> None:
    seconds, auc = [], {}
    with server(task):
        for train in [task["warm_up"]] * task["warm_ups"] + [task["train"]] * task["runs"]:
            began = time.perf_counter()
            auc = build(task, train)
            seconds.append(time.perf_counter() - began)
            h2o.remove_all()
    print(json.dumps({"seconds": seconds[task["warm_ups"] :], "auc": auc}))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
