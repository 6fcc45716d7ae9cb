import { afterAll, beforeAll, expect, test } from "vitest";
import { type Cluster, startCluster } from "../../../tests/support/cluster.ts";
import { startTestEngine, type TestEngine } from "../src/testing.ts";
import { awaitFile, begin, script } from "./support.ts";

let cluster: Cluster;
let first: TestEngine;
let second: TestEngine | undefined;

const coresOfEach = () =>
  expect.poll(async () => (await cluster.state()).activeapps.map((app) => app.cores), { timeout: 60_000 });

beforeAll(async () => {
  cluster = await startCluster();
  first = await startTestEngine(cluster.env);
});
afterAll(async () => {
  await Promise.all([first?.engine.stop(), second?.engine.stop()]);
  await cluster?.stop();
});

test("a script's RDD runs on two executors at once, and their files reach the worker", async () => {
  const code = `
import os
from pyspark import BarrierTaskContext
from modelbuilder_engine.feature_files import read_keys
from modelbuilder_engine.spark.door import read_part
from modelbuilder_engine.tables import write_table
def meet(_):
    BarrierTaskContext.get().barrier()
    return [os.getppid()]
executors = set(sc.parallelize([1, 2], 2).barrier().mapPartitions(meet).collect())
frame = spark.range(0, 4, 1, 2).selectExpr("id as row", "double(id) as label", "double(id) as f0")
files = write_table(frame, context.scratch / "part", 10**6)
result = [context.is_cluster, len(executors), read_keys({"files": files}).labels, len(read_part(spark, {"files": files}, [{}]).collect())]`;
  expect(await script(await first.context(), code)).toEqual([true, 2, [0, 1, 2, 3], 4]);
});

test("two workers share the cores, give them back when idle, and take them again", async () => {
  const holding = await begin(await first.context(), `print("here")\n${awaitFile("never")}`);
  second = await startTestEngine(cluster.env);
  const count = "result = sc.parallelize([1, 2, 3]).count()";
  expect(await script(await second.context(), count)).toBe(3);
  await coresOfEach().toEqual([2, 2]);
  await holding.cancel();
  await coresOfEach().toEqual([0, 0]);
  expect(await script(await first.context(), count)).toBe(3);
  expect(first.engine.status().restarts).toBe(0);
});
