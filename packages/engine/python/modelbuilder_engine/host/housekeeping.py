"""What can be cleared only while no task is using the JVM."""

from modelbuilder_engine.host import processes
from modelbuilder_engine.host.jvm import Jvm

_BLOATED_HEAP_SHARE = 0.5


def after_last_task(jvm: Jvm) -> None:
    """Removes what would change the next script's result. It is quick."""
    # They are reused, with whatever a UDF imported, patched or kept.
    processes.kill(jvm.udf_workers(processes.ProcessTree()))
    jvm.shared_state.globalTempViewManager().clear()
    catalog = jvm.shared_state.externalCatalog()
    tables = catalog.listTables("default").iterator()
    while tables.hasNext():
        catalog.dropTable("default", tables.next(), True, False)


def when_idle(jvm: Jvm) -> bool:
    """Gives back memory, disk and executors. False if the heap stays bloated all the same."""
    jvm.parts.clear()
    jvm.shared_state.cacheManager().clearCache()
    for rdd in jvm.context.getPersistentRDDs().values():
        rdd.unpersist(True)
    jvm.share.give_back(jvm.sc)
    # Spark deletes shuffle files and broadcasts only after a collection has found them unused.
    runtime = jvm.java("java.lang.Runtime").getRuntime()
    runtime.gc()
    return bool(runtime.totalMemory() - runtime.freeMemory() < _BLOATED_HEAP_SHARE * runtime.maxMemory())
