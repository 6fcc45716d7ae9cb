"""A JVM as the system sees it: a process, what it prints, and a folder that goes with it."""

import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from pathlib import Path

from modelbuilder_engine.host import processes
from modelbuilder_engine.host.channel import Message

_OUT_OF_MEMORY = "Terminating due to java.lang.OutOfMemoryError"


class JvmProcess:
    def __init__(self, settings: Message) -> None:
        self._settings = settings
        self._folder = Path(settings["folder"])
        self.address_file = self._folder / "gateway"
        self.ran_out_of_memory = False
        self.last_words = ""
        self._process: subprocess.Popen[bytes] | None = None
        self._reader: threading.Thread | None = None

    def start(self, on_exit: Callable[[str], None]) -> int:
        """Returns its process id."""
        folder = str(self._folder)
        self._folder.mkdir(exist_ok=True)
        for name, text in self._settings["files"].items():
            (self._folder / name).write_text(text)
        own = {"HOME": folder, "TMPDIR": folder, "_PYSPARK_DRIVER_CONN_INFO_PATH": str(self.address_file)}
        # It exits when its standard input closes, and so cannot outlive this process.
        process = self._process = subprocess.Popen(
            self._settings["command"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=folder,
            env={**os.environ, **own},
        )
        self._reader = threading.Thread(target=self._read, args=[process.stdout], daemon=True)
        self._reader.start()
        threading.Thread(target=lambda: on_exit(_ended(process.wait())), daemon=True).start()
        return process.pid

    def how_ended(self, patience_seconds: float) -> str | None:
        try:
            return _ended(self._process.wait(patience_seconds)) if self._process else None
        except subprocess.TimeoutExpired:
            return None

    def memory_bytes(self) -> int:
        return processes.memory_bytes(self._live_pids())

    def udf_workers(self, tree: processes.ProcessTree) -> list[int]:
        """The JVM starts a Python daemon, which forks them."""
        daemons = [daemon for pid in self._live_pids() for daemon in tree.children(pid)]
        return [pid for daemon in daemons for pid in tree.descendants(daemon)]

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def clear_up(self) -> None:
        """Once it is dead. Only after this are its last words known."""
        if self._reader:
            self._reader.join(1)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _live_pids(self) -> list[int]:
        return [self._process.pid] if self._process and self._process.returncode is None else []

    def _read(self, output: Iterable[bytes]) -> None:
        for data in output:
            line = data.decode(errors="replace").rstrip()
            print(line, file=sys.stderr)
            self.ran_out_of_memory |= line.startswith(_OUT_OF_MEMORY)
            # Indented lines are a stack trace.
            if line[:1].strip():
                self.last_words = line[:500]


def _ended(status: int) -> str:
    return f"the JVM {processes.how_ended(status)}"
