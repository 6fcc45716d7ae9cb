"""Imports the libraries once, and forks a process for each task.

It never connects to the JVM and starts no thread: a fork could use neither.
"""

import os
import select
import signal
import socket
import sys
import warnings
from contextlib import suppress

from modelbuilder_engine.host import processes
from modelbuilder_engine.host.channel import Channel
from modelbuilder_engine.host.preload import preload
from modelbuilder_engine.host.task_process import run_task


class ForkServer:
    def __init__(self, requests: socket.socket) -> None:
        self._requests = requests
        self._channels: dict[int, int] = {}
        self._wake_read, self._wake_write = os.pipe()

    def serve(self) -> None:
        os.set_blocking(self._wake_write, False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        signal.set_wakeup_fd(self._wake_write, warn_on_full_buffer=False)
        while True:
            ready, _, _ = select.select([self._requests.fileno(), self._wake_read], [], [])
            if self._wake_read in ready:
                os.read(self._wake_read, 4096)
                self._reap()
                continue
            data, fds, _, _ = socket.recv_fds(self._requests, 1, 2)
            if not data:
                return
            self._fork(*fds)

    def _fork(self, channel: int, output: int) -> None:
        pid = os.fork()
        if pid == 0:
            try:
                signal.set_wakeup_fd(-1)
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                self._requests.close()
                for fd in (self._wake_read, self._wake_write, *self._channels.values()):
                    os.close(fd)
                run_task(channel, output)
            finally:
                os._exit(1)
        os.close(output)
        self._channels[pid] = channel

    def _reap(self) -> None:
        with suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                pid, status = ended
                if (fd := self._channels.pop(pid, None)) is None:
                    continue
                processes.kill([-pid])
                processes.kill_descendants(spared=self._channels)
                with suppress(OSError):
                    Channel(fd, fd).send({"type": "exited", "status": os.waitstatus_to_exitcode(status)})
                os.close(fd)


if __name__ == "__main__":
    processes.adopt_orphans()
    # Notices about PySpark's future are not for the people who read a job's output.
    warnings.simplefilter("ignore", FutureWarning)
    warnings.filterwarnings("ignore", module="pyspark")
    try:
        preload(spark=sys.argv[1] == "spark")
        ForkServer(socket.socket(fileno=int(sys.argv[2]))).serve()
    finally:
        processes.kill_descendants()
