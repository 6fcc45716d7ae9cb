"""One JVM from its start to its end, and the tasks that use it. Only they are lost with it."""

import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from py4j.protocol import Py4JError

from modelbuilder_engine.host import housekeeping, processes
from modelbuilder_engine.host.channel import Channel, Message
from modelbuilder_engine.host.jvm import Jvm
from modelbuilder_engine.host.lease import Lease
from modelbuilder_engine.host.supervisor import Supervisor

_CANCEL_PATIENCE_SECONDS = 2.5
_PATIENCE_SECONDS = 30.0
_IDLE_SECONDS = 10.0


class SharedJvm:
    def __init__(self, settings: Message, worker: Channel, end_orphans: Callable[[], None]) -> None:
        self.jvm = Jvm(settings)
        self.gone = threading.Event()
        self._limit_bytes = settings["memory_limit_bytes"]
        self._worker, self._end_orphans = worker, end_orphans
        self._is_ready = self._is_bloated = self._is_ending = False
        self._loss: Message = {}
        self._idle_since: float | None = None
        # Those that wait for it to start, too. Their lock is never held during a call to Java.
        self._users: set[Supervisor] = set()
        self._users_lock = threading.Lock()
        self._leases: dict[Supervisor, Lease] = {}
        self._leases_lock = threading.Lock()
        worker.send({"type": "jvm_starting"})
        threading.Thread(target=self._keep, daemon=True).start()

    def lease(self, task: Supervisor) -> Message | None:
        """None while the JVM starts, or makes way for the next."""
        with self._users_lock:
            if self._is_ending or (self._is_bloated and task not in self._users):
                return None
            self._users.add(task)
        if not self._is_ready:
            return None
        request = task.request
        with self._ending_on_error(), self._leases_lock:
            self._idle_since = None
            self.jvm.share.take(self.jvm.sc)
            lease = Lease(self.jvm, request["name"], request["rows"], interrupt=not request["gentle"])
            self._leases[task] = lease
            return lease.address()
        return None

    def take_back(self, task: Supervisor, outcome: Message) -> Message:
        if task in self._leases and not self._is_ending:
            with self._ending_on_error():
                if fault := self._release(task):
                    self.end(fault)
        with self._users_lock:
            is_lost = self._is_ending and task in self._users
            self._users.discard(task)
        if not is_lost:
            self._end_if_bloated()
            return outcome
        self.gone.wait()
        # A result is good whatever happened after it. An error may be no more than the JVM's loss.
        return outcome if "result" in outcome else self._loss

    def end(self, reason: str) -> None:
        """From any thread. The first reason stands."""
        with self._users_lock:
            if self._is_ending:
                return
            self._is_ending, users = True, list(self._users)
        try:
            self.jvm.kill()
            self._end_orphans()
            self.jvm.clear_up()
            if self.jvm.ran_out_of_memory:
                reason = "the JVM ran out of memory"
            elif not self._is_ready and self.jvm.last_words:
                reason += f"; it last said: {self.jvm.last_words}"
            self._worker.send({"type": "jvm_ended", "reason": reason})
        finally:
            shared = sum(not task.request["gentle"] for task in users) > 1
            self._loss = loss(reason, self._is_ready, shared, self.jvm.ran_out_of_memory)
            for task in users:
                task.end(self._loss)
            self.gone.set()

    def _release(self, task: Supervisor) -> str | None:
        """Returns why the JVM must be replaced, if it must."""
        lease, hurry = self._leases[task], task.cancelled and not task.request["gentle"]
        if not self.jvm.is_usable():
            return self.jvm.why_unusable()
        with self._leases_lock:
            if hurry and len(self._leases) == 1:
                # Spark takes two seconds to notice that a cancelled UDF still runs.
                processes.kill(self.jvm.udf_workers(processes.ProcessTree()))
        if not lease.stop_work(_CANCEL_PATIENCE_SECONDS if hurry else _PATIENCE_SECONDS):
            return "a task's work in the JVM could not be stopped"
        lease.release()
        with self._leases_lock:
            del self._leases[task]
            if not self._leases:
                housekeeping.after_last_task(self.jvm)
                self._idle_since = time.monotonic()
        self._is_bloated |= self.jvm.memory_bytes() > self._limit_bytes
        return None

    def _end_if_bloated(self) -> None:
        with self._users_lock:
            is_due = self._is_bloated and not self._users
        if is_due:
            self.end("the JVM was bloated")

    def _keep(self) -> None:
        with self._ending_on_error():
            pid = self.jvm.start(on_exit=self.end)
            self.jvm.connect()
            self._idle_since = time.monotonic()
            with self._users_lock:
                if self._is_ending:
                    return
                self._worker.send({"type": "jvm_ready", "pid": pid})
                self._is_ready = True
            while not self._is_ending and self.jvm.is_usable():
                self._worker.send({"type": "memory", "bytes": self.jvm.memory_bytes()})
                self._tidy()
                self.gone.wait(1)
            self.end(self.jvm.why_unusable())

    def _tidy(self) -> None:
        with self._leases_lock:
            if self._idle_since and time.monotonic() - self._idle_since > _IDLE_SECONDS:
                self._idle_since = None
                self._is_bloated |= not housekeeping.when_idle(self.jvm)
            self.jvm.share.end_unwanted_executors(self.jvm.sc)
        self._end_if_bloated()

    @contextmanager
    def _ending_on_error(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not isinstance(error, Py4JError):
                traceback.print_exc()
            self.end(self.jvm.why_unusable(error))


def loss(reason: str, was_ready: bool, shared: bool, out_of_memory: bool) -> Message:
    """The outcome of the tasks that a JVM ended under. `shared` says that there were several."""
    if not was_ready:
        return {"lost": f"The engine could not start: {reason}.", "shared": False}
    if shared or not out_of_memory:
        return {"lost": f"The engine was lost: {reason}.", "shared": shared}
    message = "Spark ran out of memory. Use less data, or raise ENGINE_HEAP_MB."
    return {"error": {"code": "out_of_memory", "message": message}}
