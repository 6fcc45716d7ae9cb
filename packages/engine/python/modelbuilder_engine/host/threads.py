"""How the cores are shared between the tasks that run side by side."""

import os
from collections.abc import Iterable
from functools import cache
from typing import Any

from modelbuilder_engine.host.channel import Message


def share(task: Message, running: Iterable[Message], cores: int) -> int:
    """An even part of the cores, and of what the tasks that want fewer leave. `running` includes `task`."""
    # A task in the background gives way to the others, so they need not count it.
    rivals = [each for each in running if task["background"] or not each["background"]]
    most: int = task["threads"] or cores
    left = cores
    for position, wanted in enumerate(sorted(each["threads"] or cores for each in rivals)):
        even = left // (len(rivals) - position)
        if wanted >= even:
            return max(1, min(most, even))
        left -= wanted
    return min(most, cores)


@cache
def openmp_libraries() -> list[Any]:
    """Finding them takes longer than a small task, so the fork server does it once for all."""
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="openmp").lib_controllers)


def limit_openmp(threads: int) -> None:
    # A library reads the variable when it is loaded. Those that are loaded already have to be told.
    os.environ["OMP_NUM_THREADS"] = str(threads)
    for library in openmp_libraries():
        library.set_num_threads(threads)
