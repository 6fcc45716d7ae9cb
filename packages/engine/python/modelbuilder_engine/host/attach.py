"""A task's connections: to the host and, once it asks for Spark, to the JVM."""

import os
import signal
import threading
from dataclasses import dataclass
from typing import Any

from pyspark import SparkConf, SparkContext
from pyspark.java_gateway import launch_gateway
from pyspark.sql import DataFrame, SparkSession

from modelbuilder_engine.host.channel import Channel, Message
from modelbuilder_engine.host.lookups import remember_lookups
from modelbuilder_engine.host.threads import limit_openmp
from modelbuilder_engine.sizing import partitions_for


@dataclass
class _Task:
    host: Channel
    request: Message
    spark: SparkSession | None = None


_task: _Task
_lock = threading.Lock()
_asking = threading.Lock()


def begin(host: Channel, request: Message) -> None:
    global _task
    _task = _Task(host, request)


def to_host() -> Channel:
    return _task.host


def task_name() -> str:
    """Of the task's job group, job tag and scheduler pool."""
    return str(_task.request["name"])


def expected_rows() -> int:
    return int(_task.request["rows"])


def session() -> SparkSession:
    with _lock:
        if _task.spark is None:
            _task.spark = _connect(_ask("attach"))
        return _task.spark


def threads() -> int:
    """Also sets OpenMP to match."""
    count = int(_ask("share")["threads"])
    limit_openmp(count)
    return count


def _ask(question: str) -> Message:
    with _asking:
        _task.host.send({"type": question})
        return _task.host.receive()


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
    os.environ.update(PYSPARK_GATEWAY_PORT=str(address["port"]), PYSPARK_GATEWAY_SECRET=address["secret"])
    gateway = launch_gateway()  # type: ignore[no-untyped-call]
    remember_lookups(gateway._gateway_client)
    SparkContext._ensure_initialized(gateway=gateway)
    java_context = gateway.entry_point.get("context")
    context = _TaskContext(gateway=gateway, jsc=java_context, conf=SparkConf(_jconf=java_context.getConf()))
    context.pythonExec = address["python"]
    # PySpark's folder would stay until the JVM ends; the task's own goes with the task.
    os.rmdir(context._temp_dir)
    context._temp_dir = _task.request["folder"]
    if threading.current_thread() is threading.main_thread():
        # PySpark's handler would cancel every task's jobs.
        signal.signal(signal.SIGINT, signal.default_int_handler)

    # Registered before it is initialised, so that it does not make itself the whole JVM's default.
    spark = SparkSession.__new__(SparkSession)
    SparkSession._instantiatedSession = SparkSession._activeSession = spark
    SparkSession.__init__(spark, context, gateway.entry_point.get("session"))
    return spark
