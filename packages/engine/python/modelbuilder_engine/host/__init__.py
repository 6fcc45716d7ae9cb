"""The processes that run tasks: the host, its JVM, its fork server and one fork for each task."""
