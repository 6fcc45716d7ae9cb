"""Holds each task's processes, and each of Spark's Python workers, to the memory cap."""

import time
from collections.abc import Callable

from modelbuilder_engine.host import processes
from modelbuilder_engine.host.channel import Message
from modelbuilder_engine.host.supervisor import Supervisor

_CHECK_SECONDS = 0.1
_CHECKS_PER_SCAN = 5
"""Listing all processes costs far more than measuring a few."""


class MemoryGuard:
    def __init__(self, udf_workers: Callable[[processes.ProcessTree], list[int]], cap_bytes: int) -> None:
        self._udf_workers = udf_workers
        self._cap = cap_bytes
        self._killed_udf_at = 0.0

    def watch(self, running: Callable[[], list[Supervisor]]) -> None:
        while True:
            tree = processes.ProcessTree() if running() else None
            for _ in range(_CHECKS_PER_SCAN):
                if tree:
                    self._check(tree, running())
                time.sleep(_CHECK_SECONDS)

    def explain(self, outcome: Message, started_at: float) -> Message:
        """Spark fails the job whose Python worker we killed, but cannot know why."""
        crashed = "Python worker exited unexpectedly" in outcome.get("error", {}).get("message", "")
        return self._over_cap() if crashed and self._killed_udf_at > started_at else outcome

    def _check(self, tree: processes.ProcessTree, tasks: list[Supervisor]) -> None:
        for task in tasks:
            if (pid := task.pid) and processes.memory_bytes([pid, *tree.descendants(pid)]) > self._cap:
                task.end(self._over_cap())
        for pid in self._udf_workers(tree):
            if processes.memory_bytes([pid]) > self._cap:
                self._killed_udf_at = time.monotonic()
                processes.kill([pid])

    def _over_cap(self) -> Message:
        message = (
            f"The task's Python code used more than its {self._cap >> 20} MB of memory. "
            "Keep less data in Python (collect, toPandas), or raise ENGINE_TASK_MEMORY_MB."
        )
        return {"error": {"code": "out_of_memory", "message": message}}
