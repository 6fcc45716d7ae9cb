"""What a fork server imports, once for all its tasks."""

import gc
import importlib
import pkgutil
import sys
from contextlib import suppress

import modelbuilder_engine
from modelbuilder_engine.host import threads

# What the libraries import only on first use, and every task would otherwise import anew.
_LIBRARIES = ["numpy.random", "pyarrow.dataset", "pyarrow.pandas_compat"]
_SPARK_LIBRARIES = [
    "modelbuilder_engine.host.attach",
    "modelbuilder_engine.host.spark_errors",
    "pandas",
    "pyspark.ml.classification",
    "pyspark.sql.classic.column",
    "pyspark.sql.classic.dataframe",
    "pyspark.sql.classic.window",
    "pyspark.sql.pandas.serializers",
]


class _Hider:
    """Makes libraries look as if they were not installed."""

    def __init__(self, *names: str) -> None:
        self.names = set(names)

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name in self.names:
            raise ModuleNotFoundError(f"A task without Spark cannot import {name}.", name=name)
        if name == "pyspark":
            # The task needs Spark after all, and Spark needs pandas.
            self.names.clear()


def preload(spark: bool) -> None:
    # Imports make many objects and little garbage.
    gc.disable()
    if spark:
        _preload_everything()
    else:
        _preload_without_spark()
    threads.openmp_libraries()
    # A collection in a fork would write to every object, and so copy the pages that it shares.
    gc.freeze()
    gc.enable()


def _preload_everything() -> None:
    for name in [*_LIBRARIES, *_SPARK_LIBRARIES, *_task_modules()]:
        try:
            importlib.import_module(name)
        except Exception as error:
            # A task that needs the module meets the same error, and reports it.
            print(f"Could not preload {name}: {error!r}", file=sys.stderr)


def _preload_without_spark() -> None:
    # scikit-learn, Arrow and the boosters import pandas whenever they find it, though they get only arrays.
    hider = _Hider("pandas", "pyspark", "py4j")
    sys.meta_path.insert(0, hider)
    for name in [*_LIBRARIES, *_task_modules()]:
        # The modules that need Spark fail here, and so are left out.
        with suppress(Exception):
            importlib.import_module(name)
    hider.names = {"pandas"}


def _task_modules() -> list[str]:
    modules = pkgutil.walk_packages(modelbuilder_engine.__path__, "modelbuilder_engine.", lambda _: None)
    return [module.name for module in modules if ".host." not in module.name]
