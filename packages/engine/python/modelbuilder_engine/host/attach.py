"""A task's connection to the JVM, made once it asks for Spark."""

import os
import signal
import threading
from typing import Any

from pyspark import SparkConf, SparkContext
from pyspark.java_gateway import launch_gateway
from pyspark.logger import PySparkLogger
from pyspark.sql import DataFrame, SparkSession

from modelbuilder_engine.host import link
from modelbuilder_engine.host.channel import Message
from modelbuilder_engine.host.lookups import remember_lookups
from modelbuilder_engine.sizing import partitions_for

_session: SparkSession | None = None
_lock = threading.Lock()


def task_name() -> str:
    """Of the task's job group, job tag and scheduler pool."""
    return str(link.request["name"])


def expected_rows() -> int:
    return int(link.request["rows"])


def session() -> SparkSession:
    global _session
    with _lock:
        if _session is None:
            _session = _connect(link.ask("attach"))
        return _session


def shared(name: str) -> Any:
    """What the host keeps for all tasks: its `root` session, and the map of decoded `parts`."""
    gateway: Any = session().sparkContext._gateway
    return gateway.entry_point.get(name)


def adopt(spark: SparkSession, java_frame: Any) -> DataFrame:
    """Another session's frame, as one of `spark`."""
    datasets = getattr(spark._jvm, "org.apache.spark.sql.classic.Dataset")
    return DataFrame(datasets.ofRows(spark._jsparkSession, java_frame.logicalPlan()), spark)


class _TaskContext(SparkContext):
    @property
    def defaultParallelism(self) -> int:
        """Spark's own is the number of cores, which `parallelize` would carry into results."""
        return partitions_for(expected_rows())


def _connect(address: Message) -> SparkSession:
    # These would print a Java stack trace into the job's log for each error, even one that a script catches.
    for name in ("DataFrameQueryContextLogger", "SQLQueryContextLogger"):
        PySparkLogger.getLogger(name).disabled = True
    os.environ.update(PYSPARK_GATEWAY_PORT=str(address["port"]), PYSPARK_GATEWAY_SECRET=address["secret"])
    gateway = launch_gateway()  # type: ignore[no-untyped-call]
    remember_lookups(gateway._gateway_client)
    SparkContext._ensure_initialized(gateway=gateway)
    java_context = gateway.entry_point.get("context")
    context = _TaskContext(gateway=gateway, jsc=java_context, conf=SparkConf(_jconf=java_context.getConf()))
    context.pythonExec = address["python"]
    # PySpark's folder would stay until the JVM ends; the task's own goes with the task.
    os.rmdir(context._temp_dir)
    context._temp_dir = link.request["folder"]
    if threading.current_thread() is threading.main_thread():
        # PySpark's handler would cancel every task's jobs.
        signal.signal(signal.SIGINT, signal.default_int_handler)

    # Registered before it is initialised, so that it does not make itself the whole JVM's default.
    spark = SparkSession.__new__(SparkSession)
    SparkSession._instantiatedSession = SparkSession._activeSession = spark
    SparkSession.__init__(spark, context, gateway.entry_point.get("session"))
    return spark
