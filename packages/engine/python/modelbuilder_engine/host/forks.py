"""The host's two fork servers: one for the tasks that need no Spark, and one for the others."""

import socket
import subprocess
import sys
import threading
from collections.abc import Callable

from modelbuilder_engine.host import processes


class Forks:
    def __init__(self, on_end: Callable[[str], object]) -> None:
        self._on_end = on_end
        self._sockets: dict[bool, socket.socket] = {}
        self._pids: list[int] = []
        self._lock = threading.Lock()

    def server(self, spark: bool) -> socket.socket:
        """Where to ask for a fork. The first call starts the server, and requests wait until it is ready."""
        with self._lock:
            if spark not in self._sockets:
                self._sockets[spark] = self._start("spark" if spark else "local")
            return self._sockets[spark]

    def end_other_children(self) -> None:
        """What a dead JVM had started falls to the host."""
        with self._lock:
            processes.kill_descendants(spared=self._pids)
            processes.reap_children(spared=self._pids)

    def _start(self, kind: str) -> socket.socket:
        ours, theirs = socket.socketpair()
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-m", "modelbuilder_engine.host.fork_server", kind, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=sys.stderr,
                pass_fds=[theirs.fileno()],
            )
        self._pids.append(process.pid)
        threading.Thread(
            target=lambda: self._on_end(f"the fork server {processes.how_ended(process.wait())}"), daemon=True
        ).start()
        return ours
