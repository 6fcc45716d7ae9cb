"""What a task gets besides its input."""

from dataclasses import dataclass
from pathlib import Path

from pyspark.sql import SparkSession

from modelbuilder_engine.host import attach


@dataclass(frozen=True)
class Context:
    scratch: Path
    cores: int
    """The machine's, however many tasks run."""
    is_cluster: bool
    task_memory_bytes: int

    @property
    def spark(self) -> SparkSession:
        """The task's own session. Only a task that asks for it waits for the JVM."""
        return attach.session()

    @property
    def threads(self) -> int:
        """The task's share of the cores, which changes as other tasks come and go: read it for each fit."""
        return attach.threads()

    def progress(self, fraction: float) -> None:
        attach.to_host().send({"type": "progress", "fraction": min(1.0, max(0.0, float(fraction)))})
