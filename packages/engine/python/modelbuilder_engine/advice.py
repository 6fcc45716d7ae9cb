"""Adds the cure to the errors that code meets when it moves from its author's machine to the engine."""

import importlib.metadata
import importlib.util
import os
import re
from typing import Any

from modelbuilder_engine.errors import UserError
from modelbuilder_engine.host import attach

_NO_MODULE = re.compile(r"No module named '(\w+)")
_PANDAS_LACKS = re.compile(
    r"ImportError: (Missing optional dependency|`Import \S+` failed|\S+ is required for plotting)"
)
_NO_FILE = [
    re.compile(pattern)
    for pattern in (
        r"\[PATH_NOT_FOUND\] Path does not exist: (.*)\.$",
        r"Input path does not exist: (.*)$",
        r"Input Pattern (.*) matches 0 files",
        r"FileNotFoundError: .*No such file or directory: ['\"](.*)['\"]$",
        r"FileNotFoundError: (.*) not found\.$",
    )
]
_NO_FILE_SYSTEM = re.compile(
    r"No FileSystem for scheme|Class org\.apache\.hadoop\.fs\.\S+ not found|Relative path in absolute URI"
)
_USE_THE_TABLES = (
    "A script does not see the files of your machine. The datasets are already loaded: "
    "use training_df and testing_df in place of reading them."
)


def advise(error: UserError, has_tables: bool) -> UserError:
    """`has_tables` is whether the code was given `training_df`, as a custom estimator's is not."""
    if error.code not in ("script_error", "spark_error"):
        return error
    message = _on_modules(error.message) or (_on_files(error.message) if has_tables else None)
    return UserError(error.code, message, error.line) if message else error


def _on_modules(cause: str) -> str | None:
    if missing := _NO_MODULE.search(cause):
        # A wrong name inside a package that is there is not cured by installing anything.
        if missing[1] == "__main__" or importlib.util.find_spec(missing[1]):
            return None
    elif not _PANDAS_LACKS.search(cause):
        return None
    installed = {f"{each.name} {each.version}" for each in importlib.metadata.distributions()}
    # pandas advises pip, which does not reach the engine's environment.
    cause = re.sub(r"\s+(Use pip|Please install).*", "", cause).removesuffix(".")
    return (
        f"{cause}. Remove what needs it, or name its package in the setting ENGINE_PACKAGES and restart the "
        f"workers. Code of your own must be in the script itself. Besides Python's standard library, the "
        f"engine has {', '.join(sorted(installed, key=str.lower))}."
    )


def _on_files(cause: str) -> str | None:
    for pattern in _NO_FILE:
        if missing := pattern.search(cause):
            return f'There is no file or folder "{_as_written(missing[1])}". {_USE_THE_TABLES}'
    if _NO_FILE_SYSTEM.search(cause):
        return f"Spark cannot open that path ({cause}). {_USE_THE_TABLES}"
    return None


def _as_written(path: str) -> str:
    """Spark reports a relative path from the JVM's folder, which means nothing to the script's author."""
    jvm: Any = attach.session()._jvm
    path = re.sub(r"^file:/+", "/", path)
    folders = [os.getcwd(), jvm.java.lang.System.getProperty("user.dir")]
    for folder in folders:
        if path.startswith(f"{folder}/"):
            return path.removeprefix(f"{folder}/")
    # Such as "../input/train.csv", which Spark has resolved to a place beside its folder.
    for steps in (1, 2):
        above = os.path.normpath(folders[1] + "/.." * steps)
        if path.startswith(f"{above}/"):
            return "../" * steps + path.removeprefix(f"{above}/")
    return path
