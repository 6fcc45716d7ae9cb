"""Finds the innermost cause of an error that came from the JVM."""

from py4j.protocol import Py4JError, Py4JJavaError
from pyspark.errors import PythonException
from pyspark.errors.exceptions.captured import CapturedException

_UDF_DIED = "Python worker exited unexpectedly"
"""Below this there is only the end of a stream, which explains nothing."""


def root_text(error: BaseException) -> str | None:
    """None for any other error."""
    try:
        if isinstance(error, Py4JJavaError):
            return _java_root_text(error)
        if isinstance(error, CapturedException):
            # A failed Spark task hides its reason in the cause; an error of analysis carries its own.
            while error._cause is not None and not _says_enough(error):
                error = error._cause
            return f"{type(error).__name__}: {error._desc}"
    except (Py4JError, OSError):
        return "The connection to Spark was lost."
    return None


def _says_enough(error: CapturedException) -> bool:
    return isinstance(error, PythonException) or _UDF_DIED in str(error._desc)[:80]


def _java_root_text(error: Py4JJavaError) -> str:
    root = error.java_exception
    while (cause := root.getCause()) is not None and not str(root.getMessage()).startswith(_UDF_DIED):
        root = cause
    return f"{root.getClass().getSimpleName()}: {root.getMessage() or ''}".removesuffix(": ")
