"""The one JVM, and the Spark context that all tasks share."""

import os
import struct
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from py4j.clientserver import ClientServer, JavaParameters, PythonParameters
from py4j.protocol import Py4JError

from modelbuilder_engine.host.cluster import ClusterShare
from modelbuilder_engine.host.processes import ProcessTree


class Jvm:
    """Everything but `process` is there only after `connect`."""

    def __init__(self, command: list[str], folder: Path) -> None:
        self._address_file = folder / "gateway"
        # It exits when its standard input closes, and so cannot outlive this process.
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=sys.stderr,
            env={**os.environ, "_PYSPARK_DRIVER_CONN_INFO_PATH": str(self._address_file)},
        )

    def connect(self) -> None:
        while not self._address_file.exists():
            time.sleep(0.02)
        address = self._address_file.read_bytes()
        (port,), self.secret = struct.unpack("!i", address[:4]), address[8:].decode()
        self._gateway = ClientServer(
            JavaParameters(port=port, auth_token=self.secret, auto_convert=True),
            PythonParameters(port=0, eager_load=False),
        )
        self._classes: dict[str, Any] = {}
        conf = self.java("org.apache.spark.SparkConf")()
        self.python: str = conf.get("spark.pyspark.python", sys.executable)
        self.share = ClusterShare(self.java, conf)
        self.context = self.java("org.apache.spark.api.java.JavaSparkContext")(conf)
        self.sc = self.context.sc()
        self.root = self.java("org.apache.spark.sql.classic.SparkSession").builder().getOrCreate()
        self.shared_state = self.root.sharedState()
        by_last_use = self.java("java.util.LinkedHashMap")(16, 0.75, True)
        self.parts = self.java("java.util.Collections").synchronizedMap(by_last_use)

    def java(self, name: str) -> Any:
        if name not in self._classes:
            self._classes[name] = getattr(self._gateway.jvm, name)
        return self._classes[name]

    def is_usable(self) -> bool:
        try:
            shutting_down = self.java("org.apache.spark.util.ShutdownHookManager").inShutdown()
            return not shutting_down and not self.sc.isStopped()
        except (Py4JError, OSError):
            return False

    def udf_workers(self, tree: ProcessTree) -> list[int]:
        """The JVM starts a Python daemon, which forks them."""
        return [pid for daemon in tree.children(self.process.pid) for pid in tree.descendants(daemon)]
