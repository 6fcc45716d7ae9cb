"""Runs a test's code as a user's script, and returns its `result`."""

from modelbuilder_engine.user_code import run_user_code


def run(task, context):
    namespace = {**task, "context": context, "spark": context.spark, "sc": context.spark.sparkContext}
    run_user_code(task["code"], namespace)
    return {"value": namespace.get("result")}
