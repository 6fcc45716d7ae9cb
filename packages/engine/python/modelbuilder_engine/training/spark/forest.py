"""A random forest whose trees each learn from one share of the rows.

Spark's own `subsamplingRate` saves no time, as every tree still visits the rows that it has not drawn.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from pyspark import inheritable_thread_target
from pyspark.ml.classification import RandomForestClassificationModel, RandomForestClassifier
from pyspark.sql import DataFrame
from pyspark.sql import functions as sf

from modelbuilder_engine.sizing import partitions_for

_PACKAGE = "org.apache.spark.ml.classification"


def fit_in_shares(
    estimator: RandomForestClassifier, frame: DataFrame, rows: int, shares: int, threads: int
) -> RandomForestClassificationModel:
    """Deals every row to one of `shares` at random, and the trees in turn."""
    seed = estimator.getSeed()
    dealt = sf.floor(sf.rand(seed) * shares)

    strategy = estimator.getFeatureSubsetStrategy()
    # To Spark, `auto` means all features for a forest of one tree, which a share may be.
    if strategy == "auto" and estimator.getNumTrees() > 1:
        strategy = "sqrt"

    def grow(share: int) -> Any:
        trees = len(range(share, estimator.getNumTrees(), shares))
        # With the same seed, each share's trees would try the same features at the same nodes.
        own: dict[Any, Any] = {
            estimator.numTrees: trees,
            estimator.seed: seed ^ share,
            estimator.featureSubsetStrategy: strategy,
        }
        part = frame.where(dealt == share).coalesce(partitions_for(rows // shares)).persist()
        try:
            return estimator.fit(part, own)
        finally:
            part.unpersist()

    with ThreadPoolExecutor(threads) as pool:
        wrap = inheritable_thread_target(frame.sparkSession)
        growing = [pool.submit(wrap(grow), share) for share in range(shares)]
        return _join(
            estimator, [forest.result() for forest in growing], frame.sparkSession.sparkContext._gateway
        )


def _join(estimator: Any, forests: list[Any], gateway: Any) -> RandomForestClassificationModel:
    trees = [tree for forest in forests for tree in forest._java_obj.trees()]
    array = gateway.new_array(getattr(gateway.jvm, f"{_PACKAGE}.DecisionTreeClassificationModel"), len(trees))
    for place, tree in enumerate(trees):
        array[place] = tree
    construct = getattr(gateway.jvm, f"{_PACKAGE}.RandomForestClassificationModel")
    joined = construct(estimator.uid, array, forests[0].numFeatures, forests[0].numClasses)
    model: RandomForestClassificationModel = estimator._copyValues(RandomForestClassificationModel(joined))
    model._transfer_params_to_java()
    return model
