"""Watches over one task, on a thread of the host, from its fork until nothing of it is left."""

import os
import selectors
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue

from modelbuilder_engine.host import processes
from modelbuilder_engine.host.channel import Channel, Message
from modelbuilder_engine.host.output import Output

_POLL_SECONDS = 0.05


class Supervisor:
    def __init__(self, request: Message, to_worker: Channel, share: Callable[[], int]) -> None:
        self.request = request
        self.pid: int | None = None
        self.cancelled = False
        self._to_worker = to_worker
        self._answers: SimpleQueue[Message] = SimpleQueue()
        self._share = share
        self._outcome: Message | None = None
        self._printed = Output(lambda text: self._tell("output", {"text": text}))

    def end(self, outcome: Message) -> None:
        """Ends the task's process, from any thread. The first outcome stands."""
        self._outcome = self._outcome or outcome
        if (pid := self.pid) is not None:
            processes.kill([pid])

    def cancel(self) -> None:
        self.cancelled = True
        self.end({"lost": "The task was cancelled."})

    def answer(self, message: Message) -> None:
        self._answers.put(message)

    def run(self, fork_server: socket.socket, attach: Callable[[], Message | None]) -> Message:
        """Returns once the process and its descendants are dead. `attach` gives None while the JVM starts."""
        ours, theirs = socket.socketpair()
        output, their_output = os.pipe()
        with ours, selectors.DefaultSelector() as selector:
            with theirs:
                socket.send_fds(fork_server, [b"f"], [theirs.fileno(), their_output])
            os.close(their_output)
            os.set_blocking(output, False)
            selector.register(ours, selectors.EVENT_READ)
            selector.register(output, selectors.EVENT_READ)
            try:
                status = self._serve(Channel(ours.fileno(), ours.fileno()), output, selector, attach)
                self._printed.read(output)
                self._printed.flush()
            finally:
                self.pid = None
                os.close(output)
        return self._outcome or _without_outcome(status)

    def _serve(
        self,
        task: Channel,
        output: int,
        selector: selectors.BaseSelector,
        attach: Callable[[], Message | None],
    ) -> int:
        wants_spark = False
        while True:
            ready = {key.fd for key, _ in selector.select(_POLL_SECONDS)}
            if output in ready and not self._printed.read(output):
                selector.unregister(output)
            self._printed.flush(every_seconds=_POLL_SECONDS)
            if self._outcome and self.pid is None:
                # Cancelled while the fork server still imports. The fork will find its channel closed.
                return 0
            for message in task.read() if ready - {output} else []:
                match message.pop("type"):
                    case "started":
                        self.pid = message["pid"]
                        self._reply(task, {**self.request, "threads": self._share()})
                    case "share":
                        self._reply(task, {"threads": self._share()})
                    case "attach":
                        wants_spark = True
                    case "question":
                        self._reply(task, self._ask_worker(message))
                    case "progress":
                        self._tell("progress", message)
                    case "outcome":
                        self.end(message)
                    case "exited":
                        return int(message["status"])
            if wants_spark and not self._outcome and (address := attach()):
                wants_spark = False
                self._reply(task, address)

    def _reply(self, task: Channel, message: Message) -> None:
        if self._outcome:
            self.end(self._outcome)
            return
        # If the task has just died, its exit status is the next message.
        with suppress(OSError):
            task.send(message)

    def _ask_worker(self, question: Message) -> Message:
        self._tell("question", question)
        while not self._outcome:
            with suppress(Empty):
                return self._answers.get(timeout=_POLL_SECONDS)
        return {}

    def _tell(self, kind: str, fields: Message) -> None:
        self._to_worker.send({**fields, "type": kind, "id": self.request["id"]})


def _without_outcome(status: int) -> Message:
    if -status in (signal.SIGKILL, signal.SIGTERM):
        return {"lost": f"The task's process was killed ({signal.Signals(-status).name})."}
    how = f"crashed ({signal.strsignal(-status)})" if status < 0 else f"exited with status {status}"
    return {"error": {"code": "task_crashed", "message": f"The task's Python process {how}."}}
