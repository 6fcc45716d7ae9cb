"""JSON messages, one a line, between two processes."""

import json
import os
import threading
from typing import Any

Message = dict[str, Any]


def _plain(value: Any) -> Any:
    """numpy's numbers and arrays."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"A {type(value).__name__} cannot be sent as JSON.")


class Channel:
    def __init__(self, read_fd: int, write_fd: int) -> None:
        self._read_fd = read_fd
        self._write_fd = write_fd
        self._pending = bytearray()
        self._lock = threading.Lock()

    def send(self, message: Message) -> None:
        # The leading line end closes a message that a killed writer left unfinished.
        data = memoryview(f"\n{json.dumps(message, default=_plain)}\n".encode())
        with self._lock:
            while data:
                data = data[os.write(self._write_fd, data) :]

    def read(self) -> list[Message]:
        """Reads once, and returns the messages which that completes. EOFError once the other end is gone."""
        try:
            data = os.read(self._read_fd, 1 << 20)
        except ConnectionResetError:
            data = b""
        if not data:
            raise EOFError
        self._pending += data
        if b"\n" not in data:
            return []
        *lines, self._pending = self._pending.split(b"\n")
        return [message for line in lines if (message := _parse(line)) is not None]

    def receive(self) -> Message:
        """Waits for a message, where the other end sends one at a time."""
        while not (messages := self.read()):
            pass
        return messages[0]


def _parse(line: bytearray) -> Message | None:
    try:
        # JSON has no NaN or infinity. As in JavaScript, they become null.
        message: Message = json.loads(line, parse_constant=lambda _: None)
    except ValueError:
        return None
    return message
