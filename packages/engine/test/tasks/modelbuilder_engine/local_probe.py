"""Runs a test's code as a task of ours: with no Spark until it asks, and no allowances."""


def run(task, context):
    namespace = {**task, "context": context}
    exec(task["code"], namespace)
    return {"value": namespace.get("result")}
