"""What a task gets besides its input."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from modelbuilder_engine.host import link
from modelbuilder_engine.host.threads import limit_openmp

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@dataclass(frozen=True)
class Context:
    scratch: Path
    cores: int
    """The machine's, however many tasks run."""
    is_cluster: bool
    task_memory_bytes: int

    @property
    def spark(self) -> "SparkSession":
        """The task's own session. Only a task that asks for it waits for the JVM, or dies with it."""
        from modelbuilder_engine.host import attach

        return attach.session()

    @property
    def threads(self) -> int:
        """The task's share of the cores, which changes as other tasks come and go: read it for each fit."""
        count = int(link.ask("share")["threads"])
        limit_openmp(count)
        return count

    def progress(self, fraction: float) -> None:
        link.tell({"type": "progress", "fraction": min(1.0, max(0.0, float(fraction)))})
