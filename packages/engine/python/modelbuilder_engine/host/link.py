"""A task's connection to the host."""

import threading
from typing import Any

from modelbuilder_engine.host.channel import Channel, Message

request: Message = {}
"""What the worker asked of this task."""

_host: Channel
_asking = threading.Lock()


def begin(host: Channel) -> Message:
    global _host
    _host = host
    request.update(host.receive())
    return request


def tell(message: Message) -> None:
    _host.send(message)


def ask(kind: str, **fields: object) -> Message:
    with _asking:
        _host.send({"type": kind, **fields})
        return _host.receive()


def ask_worker(name: str, question: object) -> Any:
    """Calls one of the `answers` that the task was started with."""
    reply = ask("question", name=name, question=question)
    if "error" in reply:
        raise RuntimeError(reply["error"])
    return reply.get("answer")
