"""The host: runs the worker's tasks on one JVM. It ends with that JVM, and the worker starts another."""

import gc
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from py4j.protocol import Py4JError, Py4JJavaError

from modelbuilder_engine.host import housekeeping, processes, threads
from modelbuilder_engine.host.channel import Channel, Message
from modelbuilder_engine.host.jvm import Jvm
from modelbuilder_engine.host.lease import Lease
from modelbuilder_engine.host.memory_guard import MemoryGuard
from modelbuilder_engine.host.supervisor import Supervisor

_CANCEL_PATIENCE_SECONDS = 2.5
_PATIENCE_SECONDS = 30.0
_IDLE_SECONDS = 10.0


class Host:
    def __init__(self, settings: Message) -> None:
        self._settings = settings
        self._folder = Path(settings["folder"])
        self._worker = Channel(0, 1)
        self._tasks: dict[int, Supervisor] = {}
        self._leases: dict[int, Lease] = {}
        self._leases_lock = threading.Lock()
        self._idle_since: float | None = None
        self._connected = threading.Event()
        self._ending = threading.Lock()
        self._jvm = Jvm(settings["java_command"], self._folder)
        self._guard = MemoryGuard(self._jvm, settings["task_memory_bytes"])
        self._forks, theirs = socket.socketpair()
        with theirs:
            self._fork_server = subprocess.Popen(
                [sys.executable, "-m", "modelbuilder_engine.host.fork_server", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=sys.stderr,
                pass_fds=[theirs.fileno()],
            )

    def serve(self) -> NoReturn:
        signal.signal(signal.SIGTERM, lambda *_: self._end("the engine was terminated"))
        self._spawn(lambda: self._end(f"the JVM {_how_ended(self._jvm.process.wait())}"))
        self._spawn(lambda: self._end(f"the fork server {_how_ended(self._fork_server.wait())}"))
        self._spawn(lambda: self._guard.watch(lambda: list(self._tasks.values())))
        self._spawn(self._keep_jvm)
        with suppress(EOFError):
            while True:
                for message in self._worker.read():
                    self._handle(message)
        self._end("the worker is gone")

    def _handle(self, message: Message) -> None:
        if message["type"] == "run":
            name = f"task-{message['id']}"
            request = {**self._settings, **message, "name": name, "folder": str(self._folder / name)}
            task = self._tasks[message["id"]] = Supervisor(
                request, self._worker, lambda: self._share(request)
            )
            self._spawn(lambda: self._run(task))
        elif running := self._tasks.get(message["id"]):
            running.cancel()

    def _share(self, request: Message) -> int:
        running = [task.request for task in list(self._tasks.values())]
        return threads.share(request, running, self._settings["cores"])

    def _run(self, task: Supervisor) -> None:
        request, started_at = task.request, time.monotonic()
        try:
            os.mkdir(request["folder"])
        except OSError as error:
            message = f"The worker's disk is full or cannot be written: {error.strerror}."
            outcome: Message = {"error": {"code": "disk_full", "message": message}}
        else:
            outcome = self._guard.explain(task.run(self._forks, lambda: self._lease(request)), started_at)
        fault = self._take_back(task) if request["id"] in self._leases else None
        shutil.rmtree(request["folder"], ignore_errors=True)
        del self._tasks[request["id"]]
        done = {"type": "done", "id": request["id"], **outcome}
        if fault:
            # A result is good whatever happened after it. An error may be no more than the JVM's loss.
            self._end(fault, done if "result" in outcome else None)
        if self._connected.is_set() and self._jvm_bytes() > self._settings["jvm_memory_limit_bytes"]:
            self._worker.send({"type": "bloated"})
        self._worker.send(done)
        # Py4J's objects hold themselves, and with that their Java side.
        gc.collect()

    def _lease(self, request: Message) -> Message | None:
        if not self._connected.is_set():
            return None
        with self._leases_lock:
            self._idle_since = None
            self._jvm.share.take(self._jvm.sc)
            lease = Lease(self._jvm, request["name"], request["rows"], interrupt=not request["gentle"])
            self._leases[request["id"]] = lease
        return lease.address()

    def _take_back(self, task: Supervisor) -> str | None:
        """Returns why the JVM must be replaced, if it must."""
        lease = self._leases[task.request["id"]]
        hurry = task.cancelled and not task.request["gentle"]
        if not self._jvm.is_usable():
            return self._why_unusable()
        with self._leases_lock:
            if hurry and len(self._leases) == 1:
                # Spark takes two seconds to notice that a cancelled UDF still runs.
                processes.kill(self._jvm.udf_workers(processes.ProcessTree()))
        if not lease.stop_work(_CANCEL_PATIENCE_SECONDS if hurry else _PATIENCE_SECONDS):
            return "a task's work in the JVM could not be stopped"
        lease.release()
        with self._leases_lock:
            del self._leases[task.request["id"]]
            if not self._leases:
                housekeeping.after_last_task(self._jvm)
                self._idle_since = time.monotonic()
        return None

    def _keep_jvm(self) -> None:
        self._jvm.connect()
        self._connected.set()
        self._idle_since = time.monotonic()
        self._worker.send({"type": "ready", "pid": self._jvm.process.pid})
        while self._jvm.is_usable():
            self._worker.send({"type": "memory", "bytes": self._jvm_bytes()})
            with self._leases_lock:
                if self._idle_since and time.monotonic() - self._idle_since > _IDLE_SECONDS:
                    self._idle_since = None
                    if not housekeeping.when_idle(self._jvm):
                        self._worker.send({"type": "bloated"})
                self._jvm.share.end_unwanted_executors(self._jvm.sc)
            time.sleep(1)
        self._end(self._why_unusable())

    def _jvm_bytes(self) -> int:
        return processes.memory_bytes([self._jvm.process.pid])

    def _why_unusable(self, otherwise: str = "the Spark context was stopped") -> str:
        try:
            return f"the JVM {_how_ended(self._jvm.process.wait(1))}"
        except subprocess.TimeoutExpired:
            return otherwise

    def _spawn(self, work: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                work()
            except Py4JJavaError as error:
                self._end(self._why_unusable(_java_message(error)))
            except Exception as error:
                traceback.print_exc()
                self._end(self._why_unusable(str(error).partition("\n")[0] or repr(error)))

        threading.Thread(target=guarded, daemon=True).start()

    def _end(self, reason: str, last: Message | None = None) -> NoReturn:
        with self._ending:
            with suppress(OSError):
                self._worker.send({"type": "ending", "reason": reason})
                if last:
                    self._worker.send(last)
            processes.kill_descendants()
            shutil.rmtree(self._folder, ignore_errors=True)
            os._exit(0)


def _how_ended(status: int) -> str:
    return f"was killed ({signal.strsignal(-status)})" if status < 0 else f"exited with status {status}"


def _java_message(error: Py4JJavaError) -> str:
    try:
        return str(error.java_exception.toString()).partition("\n")[0]
    except (Py4JError, OSError):
        return "the JVM stopped answering"


if __name__ == "__main__":
    processes.adopt_orphans()
    Host(json.loads(Path(sys.argv[1]).read_text())).serve()
