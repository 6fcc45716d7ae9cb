"""One task's share of the JVM, and how it is taken back.

Each task gets a Py4J server of its own. The server's threads inherit the job group, the scheduler pool and
the active session from the thread that starts it, so these hold for every thread of the task. Shutting it
down frees every Java object that the task held, even if the task was killed.
"""

import time
from typing import Any

from modelbuilder_engine.host.channel import Message
from modelbuilder_engine.host.jvm import Jvm
from modelbuilder_engine.sizing import session_settings

_OWNER = "modelbuilder.task"
_INTERRUPT_AFTER_SECONDS = 0.5


class Lease:
    def __init__(self, jvm: Jvm, name: str, rows: int, interrupt: bool) -> None:
        """Must be made on a thread that serves this task alone."""
        self._jvm, self._name, self._interrupt = jvm, name, interrupt
        self._session = jvm.root.newSession()
        conf, configured = self._session.conf(), jvm.sc.conf()
        for key, value in {**session_settings(rows), _OWNER: name}.items():
            conf.set(key, configured.get(key, value))
        jvm.java("org.apache.spark.sql.classic.SparkSession").setActiveSession(self._session)
        jvm.sc.setJobGroup(name, name, interrupt)
        # A script may name a job group of its own; the tag stays.
        jvm.sc.addJobTag(name)
        jvm.sc.setLocalProperty("spark.scheduler.pool", name)
        jvm.sc.setLocalProperty(_OWNER, name)

        entry = {"context": jvm.context, "session": self._session, "root": jvm.root, "parts": jvm.parts}
        builder = jvm.java("py4j.ClientServer$ClientServerBuilder")(entry)
        self._server = builder.javaPort(0).authToken(jvm.secret).build().getJavaServer()

    def address(self) -> Message:
        return {
            "port": self._server.getListeningPort(),
            "secret": self._jvm.secret,
            "python": self._jvm.python,
        }

    def stop_work(self, patience_seconds: float) -> bool:
        """Ends what the dead task left running. False if some of it does not stop in time."""
        sc, started = self._jvm.sc, time.monotonic()
        sc.cancelJobGroupAndFutureJobs(self._name)
        connections = _private(self._server, "connections", "py4j.GatewayServer", self._jvm)
        while True:
            sc.cancelJobsWithTag(self._name)
            # A connection stays listed for as long as its thread is inside a call.
            calls = [connection for connection in connections.toArray() if connection is not None]
            if not calls and not self._has_spark_tasks():
                return True
            waited = time.monotonic() - started
            if waited > patience_seconds:
                return False
            if self._interrupt and waited > _INTERRUPT_AFTER_SECONDS:
                for connection in calls:
                    _private(connection, "jvmThread", "py4j.ClientServerConnection", self._jvm).interrupt()
            time.sleep(min(0.1, 0.002 + waited / 4))

    def release(self) -> None:
        """Temporary views go with the session, and RDDs, shuffles and broadcasts once nothing holds them."""
        self._server.shutdown()
        uncache_frames(self._session, self._name)
        pools = self._jvm.sc.taskScheduler().rootPool()
        if (pool := pools.schedulableNameToSchedulable().get(self._name)) is not None:
            pools.removeSchedulable(pool)

    def _has_spark_tasks(self) -> bool:
        running = self._jvm.sc.taskScheduler().taskIdToTaskSetManager().elements()
        return any(each.taskSet().properties().getProperty(_OWNER) == self._name for each in running)


def uncache_frames(java_session: Any, owner: str) -> None:
    """Drops the frames that one task cached. All sessions share one cache, so `clearCache` would not do."""
    manager = java_session.sharedState().cacheManager()
    if manager.isEmpty():
        return
    field = manager.getClass().getDeclaredField("cachedData")
    field.setAccessible(True)
    entries = field.get(manager).iterator()
    while entries.hasNext():
        entry = entries.next()
        cached_by = entry.cachedRepresentation().cacheBuilder().cachedPlan().session()
        if cached_by.conf().get(_OWNER, "") == owner:
            manager.uncacheQuery(java_session, entry.plan(), False, False)


def _private(instance: Any, name: str, declared_by: str, jvm: Jvm) -> Any:
    field = jvm.java(declared_by)._java_lang_class.getDeclaredField(name)
    field.setAccessible(True)
    return field.get(instance)
