"""What a task prints, on its way to the worker."""

import codecs
import os
import time
from collections.abc import Callable

_MAX_BYTES = 1 << 20


class Output:
    """Bounded, and gathered so that a loop of prints does not become a message for each."""

    def __init__(self, send: Callable[[str], None]) -> None:
        self._send = send
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._room = _MAX_BYTES
        self._text = ""
        self._sent_at = 0.0

    def read(self, fd: int) -> bool:
        """False once the pipe is closed. Past the limit it goes on reading, or the task would block."""
        try:
            data = os.read(fd, _MAX_BYTES)
        except BlockingIOError:
            return True
        if self._room >= 0:
            self._text += self._decoder.decode(data[: self._room])
            self._room -= len(data)
            if self._room < 0:
                self._text += "\n[The output is cut off here, at 1 MiB.]\n"
        return bool(data)

    def flush(self, every_seconds: float = 0) -> None:
        if self._text and time.monotonic() - self._sent_at >= every_seconds:
            self._send(self._text)
            self._text, self._sent_at = "", time.monotonic()
