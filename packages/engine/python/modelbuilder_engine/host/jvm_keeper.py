"""Starts a JVM when one is asked for and none runs. A task that never asks waits for nothing here."""

import gc
import threading
from collections.abc import Callable
from functools import partial

from modelbuilder_engine.host.channel import Channel, Message
from modelbuilder_engine.host.processes import ProcessTree
from modelbuilder_engine.host.shared_jvm import SharedJvm
from modelbuilder_engine.host.supervisor import Supervisor

_UNANSWERED_SECONDS = 8.0
"""Less than the worker waits for a cancelled task before it ends the host, and all tasks with it."""


class JvmKeeper:
    def __init__(self, settings: Message, worker: Channel, end_orphans: Callable[[], None]) -> None:
        self._launch = partial(SharedJvm, settings, worker, end_orphans)
        self._current: SharedJvm | None = None
        self._asked: dict[Supervisor, SharedJvm] = {}
        self._lock = threading.Lock()

    def start(self) -> SharedJvm:
        with self._lock:
            if self._current is None or self._current.gone.is_set():
                self._current = self._launch()
            return self._current

    def lease(self, task: Supervisor) -> Message | None:
        """Where the task can connect, or None if it has to ask again."""
        jvm = self._asked[task] = self.start()
        return jvm.lease(task)

    def take_back(self, task: Supervisor, outcome: Message) -> Message:
        """Clears up after a task that has ended. Returns the outcome to report."""
        if task not in self._asked:
            return outcome
        outcome = self._asked[task].take_back(task, outcome)
        del self._asked[task]
        # Py4J's objects hold themselves, and with that their Java side.
        gc.collect()
        return outcome

    def hurry(self, task: Supervisor) -> None:
        """A frozen JVM would never let go of a cancelled task."""

        def end_if_held() -> None:
            if jvm := self._asked.get(task):
                jvm.end("the JVM stopped answering")

        if task in self._asked and not task.request["gentle"]:
            threading.Timer(_UNANSWERED_SECONDS, end_if_held).start()

    def udf_workers(self, tree: ProcessTree) -> list[int]:
        return self._current.jvm.udf_workers(tree) if self._current else []
