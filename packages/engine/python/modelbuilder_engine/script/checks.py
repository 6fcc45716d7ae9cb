"""Says what is wrong with the frames that a script left behind."""

import difflib
import dis
from collections.abc import Iterator
from types import CodeType
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql.types import ArrayType, AtomicType, BinaryType, DataType, NullType, NumericType

from modelbuilder_engine.advice import advise
from modelbuilder_engine.errors import UserError, to_user_error

MOST_SHOWN = 30
CURES = {
    "features_training": "Set it to the DataFrame to train on, with a features and a label column.",
    "features_evaluation": "Set it to the DataFrame to score on, or to None for no scores.",
    "features_testing": "Set it to the DataFrame to predict, made from testing_df, or to None.",
}


def is_vector(kind: DataType) -> bool:
    """Of pyspark.ml or of the older pyspark.mllib, which store theirs alike."""
    return type(kind).__name__ == "VectorUDT"


def _functions(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _functions(constant)


def _explain_missing(script: CodeType, namespace: dict[str, Any], variable: str) -> UserError:
    for function in _functions(script):
        name, line = f"{function.co_name}()", function.co_firstlineno
        parameters = function.co_varnames[: function.co_argcount + function.co_kwonlyargcount]
        if variable in function.co_varnames + function.co_cellvars and variable not in parameters:
            message = (
                f"{variable} is local to the function {name}, so it is gone when that returns. Return it and "
                f'assign it at the top level of the script, or start the function with "global {variable}".'
            )
            return UserError("missing_variable", message, line)
        steps = dis.get_instructions(function)
        if any(step.opname == "STORE_GLOBAL" and step.argval == variable for step in steps):
            message = f"{variable} is set in the function {name}, but that line never ran. Call the function."
            return UserError("missing_variable", message, line)
    near = difflib.get_close_matches(variable, [name for name in namespace if name not in CURES], 1, 0.8)
    hint = f" (it does set {near[0]})" if near else ""
    return UserError("missing_variable", f"The script does not set {variable}{hint}. {CURES[variable]}")


def take_frame(script: CodeType, namespace: dict[str, Any], variable: str) -> DataFrame | None:
    if variable not in namespace:
        raise _explain_missing(script, namespace, variable)
    value = namespace[variable]
    if isinstance(value, DataFrame) or (value is None and variable != "features_training"):
        return value
    kind = type(value)
    found = "None" if value is None else f"a {kind.__name__}"
    if kind.__module__.startswith("pandas") or kind.__name__.endswith("RDD"):
        found = f"a pandas {kind.__name__}" if kind.__module__.startswith("pandas") else "an RDD"
        cure = "Convert it with spark.createDataFrame()."
    else:
        cure = CURES[variable]
    raise UserError("invalid_variable", f"{variable} is {found}, not a Spark DataFrame. {cure}")


def find_column(frame: DataFrame, variable: str, name: str) -> int | None:
    """The column's place. As in Spark, the case of a name does not count."""
    names = frame.columns
    places = [place for place, other in enumerate(names) if other == name] or [
        place for place, other in enumerate(names) if other.lower() == name.lower()
    ]
    if len(places) > 1:
        raise UserError("ambiguous_column", f'{variable} has {len(places)} columns "{name}". Keep one.')
    return places[0] if places else None


def _need_column(frame: DataFrame, variable: str, name: str, cure: str) -> int:
    place = find_column(frame, variable, name)
    if place is None:
        names = frame.columns
        shown = ", ".join(names[:MOST_SHOWN]) + (", ..." if len(names) > MOST_SHOWN else "")
        raise UserError(
            "unknown_column",
            f'{variable} has no column "{name}". {cure} Its columns are: {shown}.',
        )
    return place


def find_features(frame: DataFrame, variable: str) -> int:
    cure = 'Make it with VectorAssembler(inputCols=[...], outputCol="features").'
    place = _need_column(frame, variable, "features", cure)
    kind = frame.schema[place].dataType
    if is_vector(kind) or (isinstance(kind, ArrayType) and isinstance(kind.elementType, NumericType)):
        return place
    raise UserError(
        "invalid_features",
        f'The column "features" of {variable} is of type {kind.simpleString()}, and must be a vector or '
        f"an array of numbers. {cure}",
    )


def find_label(frame: DataFrame, variable: str, label: str) -> int | None:
    if variable == "features_testing":
        place = find_column(frame, variable, label)
        return place if place is not None and _is_scalar(frame.schema[place].dataType) else None
    cure = 'Keep the column to predict under that name, or give its name in the request\'s "label".'
    place = _need_column(frame, variable, label, cure)
    kind = frame.schema[place].dataType
    if not _is_scalar(kind):
        found = "vector" if is_vector(kind) else kind.simpleString()
        raise UserError(
            "invalid_label",
            f'The label "{label}" of {variable} is of type {found}. '
            "It must be one number, text, boolean or date for each row.",
        )
    return place


def _is_scalar(kind: DataType) -> bool:
    return isinstance(kind, AtomicType | NullType) and not isinstance(kind, BinaryType)


def explain_late_error(error: Exception, variable: str) -> UserError:
    """Spark does its work once the script has ended, so only a Python function's own error has a line."""
    found = advise(to_user_error(error), has_tables=True)
    if found.code not in ("script_error", "spark_error"):
        return found
    cause = found.message
    if "Encountered null while assembling" in cause:
        # Spark's own advice is handleInvalid="keep", whose NaN no classifier takes.
        cause = (
            "VectorAssembler met a missing value. Fill those in first, with fillna() or an Imputer, or drop "
            'their rows with handleInvalid="skip".'
        )
    return UserError("script_error", f"{variable} could not be computed: {cause}", found.line)
