"""A task's connection to the host."""

import threading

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


def ask(question: str) -> Message:
    with _asking:
        _host.send({"type": question})
        return _host.receive()
