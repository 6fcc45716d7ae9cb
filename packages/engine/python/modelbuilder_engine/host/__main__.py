"""The host: runs the worker's tasks, and outlives the JVMs that some of them use."""

import json
import os
import shutil
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from modelbuilder_engine.host import processes, threads
from modelbuilder_engine.host.channel import Channel, Message
from modelbuilder_engine.host.forks import Forks
from modelbuilder_engine.host.jvm_keeper import JvmKeeper
from modelbuilder_engine.host.memory_guard import MemoryGuard
from modelbuilder_engine.host.supervisor import Supervisor


class Host:
    def __init__(self, settings: Message) -> None:
        self._settings = settings
        self._folder = Path(settings["folder"])
        self._worker = Channel(0, 1)
        self._tasks: dict[int, Supervisor] = {}
        self._ending = threading.Lock()
        self._forks = Forks(on_end=self._end)
        self._jvms = JvmKeeper(settings["jvm"], self._worker, self._forks.end_other_children)
        self._guard = MemoryGuard(self._jvms.udf_workers, settings["tasks"]["task_memory_bytes"])

    def serve(self) -> NoReturn:
        signal.signal(signal.SIGTERM, lambda *_: self._end("the engine was terminated"))
        self._forks.server(spark=False)
        self._spawn(lambda: self._guard.watch(lambda: list(self._tasks.values())))
        self._worker.send({"type": "started"})
        with suppress(EOFError):
            while True:
                for message in self._worker.read():
                    self._handle(message)
        self._end("the worker is gone")

    def _handle(self, message: Message) -> None:
        if message["type"] == "run":
            name = f"task-{message['id']}"
            request = {**self._settings["tasks"], **message, "name": name, "folder": str(self._folder / name)}
            task = self._tasks[message["id"]] = Supervisor(
                request, self._worker, lambda: self._share(request)
            )
            self._spawn(lambda: self._run(task))
        elif message["type"] == "start_jvm":
            self._forks.server(spark=True)
            self._jvms.start()
        elif (running := self._tasks.get(message["id"])) is None:
            return
        elif message["type"] == "answer":
            running.answer(message)
        else:
            running.cancel()
            self._jvms.hurry(running)

    def _share(self, request: Message) -> int:
        running = [task.request for task in list(self._tasks.values())]
        return threads.share(request, running, request["cores"])

    def _run(self, task: Supervisor) -> None:
        request, started_at = task.request, time.monotonic()
        try:
            os.mkdir(request["folder"])
        except OSError as error:
            message = f"The worker's disk is full or cannot be written: {error.strerror}."
            outcome: Message = {"error": {"code": "disk_full", "message": message}}
        else:
            outcome = task.run(self._forks.server(request["spark"]), lambda: self._jvms.lease(task))
        outcome = self._jvms.take_back(task, self._guard.explain(outcome, started_at))
        shutil.rmtree(request["folder"], ignore_errors=True)
        del self._tasks[request["id"]]
        self._worker.send({"type": "done", "id": request["id"], **outcome})

    def _spawn(self, work: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                work()
            except Exception as error:
                traceback.print_exc()
                self._end(str(error).partition("\n")[0] or repr(error))

        threading.Thread(target=guarded, daemon=True).start()

    def _end(self, reason: str) -> NoReturn:
        with self._ending:
            with suppress(OSError):
                self._worker.send({"type": "ending", "reason": reason})
            processes.kill_descendants()
            shutil.rmtree(self._folder, ignore_errors=True)
            os._exit(0)


if __name__ == "__main__":
    processes.adopt_orphans()
    Host(json.loads(Path(sys.argv[1]).read_text())).serve()
