"""Notes which Spark ML stage made which column.

Spark's own metadata forgets where a slot came from: a one-hot slot is named after the encoder's output, and a
scaler drops the names altogether.
"""

from typing import Any

from pyspark.ml.wrapper import JavaTransformer
from pyspark.sql import DataFrame

ROLES = {
    "OneHotEncoderModel": "encodes",
    **dict.fromkeys(["VectorAssembler", "VectorSlicer", "VectorIndexerModel"], "keeps"),
    **dict.fromkeys(
        [
            "ElementwiseProduct",
            "MaxAbsScalerModel",
            "MinMaxScalerModel",
            "Normalizer",
            "RobustScalerModel",
            "StandardScalerModel",
        ],
        "scales",
    ),
}


def columns_of(stage: JavaTransformer, param: str) -> list[str]:
    if stage.hasParam(f"{param}s") and stage.isDefined(f"{param}s"):
        return list(stage.getOrDefault(f"{param}s"))
    return [stage.getOrDefault(param)] if stage.hasParam(param) and stage.isDefined(param) else []


def watch_stages() -> dict[str, dict[str, Any]]:
    """Gives a dict, by output column, that fills as stages run. The patch ends with the task's process."""
    made: dict[str, dict[str, Any]] = {}
    transform = JavaTransformer._transform

    def watched(self: JavaTransformer, dataset: DataFrame) -> DataFrame:
        result = transform(self, dataset)
        role = ROLES.get(type(self).__name__, "other")
        inputs, outputs = columns_of(self, "inputCol"), columns_of(self, "outputCol")
        for place, output in enumerate(outputs):
            sources = [inputs[place]] if len(inputs) == len(outputs) else inputs
            scaled = [field for field in dataset.schema if field.name in sources] if role == "scales" else []
            attributes = scaled[0].metadata.get("ml_attr") if scaled else None
            made[output] = {"output": output, "role": role, "inputs": sources, "attributes": attributes}
        return result

    JavaTransformer._transform = watched  # type: ignore[method-assign]
    return made
