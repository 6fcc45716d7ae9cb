import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { EngineLostError } from "../src/index.ts";
import { startTestEngine, type TestEngine } from "../src/testing.ts";
import { awaitFile, begin, engineProcesses, failure, plain, script, until } from "./support.ts";

const SETTINGS = { ENGINE_HEAP_MB: "640", ENGINE_TASK_MEMORY_MB: "400" };
const FOREVER = `print("waiting")\n${awaitFile("never")}`;
const reasons: string[] = [];
let own: TestEngine;

beforeAll(async () => {
  own = await startTestEngine(SETTINGS, { onRestart: (reason) => reasons.push(reason) });
});
afterAll(() => own.engine.stop());

const expectWorking = async () =>
  expect(await script(await own.context(), "result = sc.version")).toMatch(/^4/);

test("a task that needs no JVM does not wait for one, and one that waits can be cancelled", async () => {
  const ctx = await own.context();
  const controller = new AbortController();
  const waiting = failure(script(ctx, "", { signal: controller.signal }));
  expect(await plain(ctx, "result = context.task_memory_bytes >> 20")).toBe(400);
  controller.abort(new Error("cancelled"));
  expect(await waiting).toMatchObject({ message: "cancelled" });
});

test("the memory cap holds for a task, its children and its UDFs, and costs no JVM", async () => {
  const ctx = await own.context();
  const eat = "import time\\nkept = b'x' * (600 << 20)\\ntime.sleep(60)";
  for (const code of [
    `exec("${eat}")`,
    `import subprocess, sys; subprocess.run([sys.executable, "-c", "${eat}"], start_new_session=True)`,
    `sc.parallelize([1]).foreach(lambda _: exec("${eat}"))`,
    `from pyspark.sql.functions import udf; spark.range(1).select(udf(lambda _: exec("${eat}"))("id")).first()`,
  ]) {
    const error = await failure(script(ctx, code));
    expect(error).toMatchObject({ code: "out_of_memory", message: expect.stringContaining("400 MB") });
  }
  expect(reasons).toEqual([]);
});

test("cancelling ends a detached child and a looping UDF within 3 s, beside another task", async () => {
  const ctx = await own.context();
  const bystander = await begin(ctx, FOREVER);
  const busy = await begin(
    ctx,
    `
import subprocess
subprocess.run("sleep 987 &", shell=True, start_new_session=True)
mark = context.scratch / "looping"
def spin(_):
    mark.touch()
    while True: pass
print("starting")
sc.parallelize([1]).foreach(spin)`,
  );
  await until(() => existsSync(join(ctx.scratch, "looping")));
  const running = (text: string) =>
    engineProcesses(own.workDir).filter((each) => each.command.includes(text));
  // A UDF's process is a fork of one of the daemons, which stay.
  const withUdf = running("pyspark.daemon").length;
  expect(running("sleep 987")).toHaveLength(1);
  expect(await busy.cancel()).toBeLessThan(3);
  expect([running("sleep 987").length, running("pyspark.daemon").length]).toEqual([0, withUdf - 1]);
  await bystander.cancel();
  expect(reasons).toEqual([]);
});

test("what killed tasks held in the JVM is freed", async () => {
  const ctx = await own.context();
  // Twelve times 100 MB would not fit the heap.
  const hold = `
kept = spark._jvm.java.nio.ByteBuffer.allocate(100 << 20)
spark.range(10).cache().createGlobalTempView("left")
${FOREVER}`;
  for (let round = 0; round < 12; round++) await (await begin(ctx, hold)).cancel();
  expect(reasons).toEqual([]);
  const [host = ""] = readdirSync(join(own.workDir, "engine"));
  expect(readdirSync(join(own.workDir, "engine", host)).filter((name) => /^task-/.test(name))).toEqual([]);
});

test("work that ignores interruption costs the JVM, within 3 s", async () => {
  const ctx = await own.context();
  const stuck = await begin(
    ctx,
    `
import threading, time
threading.Thread(target=spark.sql("select repeat('a', 60 + int(id)) rlike '(.*a){30}b' from range(1)").collect).start()
threads = spark._jvm.java.lang.Thread
def frames():
    for thread in threads.getAllStackTraces().keySet().toArray():
        if thread.getName().startswith("Executor task launch"):
            yield from (frame.getClassName() for frame in thread.getStackTrace()[:5])
while not any("regex.Pattern" in name for name in frames()):
    time.sleep(0.1)
print("matching")
time.sleep(600)`,
  );
  const { pid } = own.engine.status();
  expect(await stuck.cancel()).toBeLessThan(3);
  expect(engineProcesses(own.workDir).map((each) => each.pid)).not.toContain(pid);
  await expectWorking();
  expect(reasons.splice(0)).toEqual([expect.stringContaining("could not be stopped")]);
});

test("a JVM that is killed under two tasks loses both as shared", async () => {
  const tasks = [await begin(await own.context(), FOREVER), await begin(await own.context(), FOREVER)];
  process.kill(own.engine.status().pid as number, "SIGKILL");
  for (const task of tasks) {
    expect(await task.outcome).toBeInstanceOf(EngineLostError);
    expect(await task.outcome).toMatchObject({ shared: true, message: expect.stringContaining("killed") });
  }
  await expectWorking();
  expect(reasons.splice(0)).toHaveLength(1);
});

test("a task without Spark outlives a JVM, and none waits for the next JVM", async () => {
  const ctx = await own.context();
  const local = await begin(ctx, `print("here")\n${awaitFile("go")}\nresult = 7`, { spark: false });
  const udf = `
def spin(_):
    mark.touch()
    while True: pass
mark = context.scratch / "looping"
print("starting")
sc.parallelize([1]).foreach(spin)`;
  const doomed = await begin(ctx, udf);
  await until(() => existsSync(join(ctx.scratch, "looping")));
  process.kill(own.engine.status().pid as number, "SIGKILL");
  expect(await doomed.outcome).toMatchObject({ name: "EngineLostError", shared: false });
  expect(engineProcesses(own.workDir).filter(({ command }) => command.includes("pyspark"))).toEqual([]);

  const retried = script(ctx, "result = 1", { alone: true });
  expect(await plain(ctx, "result = 2", { spark: false })).toBe(2);
  expect(own.engine.status().pid).toBeNull();
  expect(await retried).toBe(1);
  writeFileSync(join(ctx.scratch, "go"), "");
  expect(await local.outcome).toBe(7);
  expect(reasons.splice(0)).toHaveLength(1);
});

test("a frozen JVM does not keep a cancelled task, and costs no task without Spark", async () => {
  const ctx = await own.context();
  const local = await begin(ctx, `print("here")\n${awaitFile("go")}\nresult = 7`, { spark: false });
  const held = await begin(ctx, FOREVER);
  process.kill(own.engine.status().pid as number, "SIGSTOP");
  await held.cancel();
  writeFileSync(join(ctx.scratch, "go"), "");
  expect(await local.outcome).toBe(7);
  expect(reasons.splice(0)).toEqual(["the JVM stopped answering"]);
});

test("a script that exits the JVM while alone has only itself to blame", async () => {
  const ctx = await own.context();
  const exiting = failure(script(ctx, "spark._jvm.System.exit(9)", { alone: true }));
  const next = script(ctx, "result = 1");
  expect(await exiting).toMatchObject({ name: "EngineLostError", shared: false });
  expect(await next).toBe(1);
  expect(reasons.splice(0)).toEqual([expect.stringContaining("status 9")]);
});

test("a script that really stops the context keeps its result, and costs no later task", async () => {
  expect(await script(await own.context(), "sc._jsc.stop(); result = 1")).toBe(1);
  await expectWorking();
  expect(reasons.splice(0)).toEqual(["the Spark context was stopped"]);
});

test("a JVM that runs out of memory says so", async () => {
  const error = await failure(
    script(await own.context(), "spark._jvm.java.nio.ByteBuffer.allocate(1 << 30)"),
  );
  expect(error).toMatchObject({ code: "out_of_memory", message: expect.stringContaining("ENGINE_HEAP_MB") });
  await expectWorking();
  expect(reasons.splice(0)).toEqual(["the JVM ran out of memory"]);
});

test("a bloated JVM is replaced once it is idle", async () => {
  const ctx = await own.context();
  const leak = `
for n in range(33):
    spark._jvm.System.getProperties().put(f"leak{n}", spark._jvm.java.nio.ByteBuffer.allocate(9 << 20))`;
  await script(ctx, leak);
  await until(() => reasons.length);
  expect(reasons).toEqual(["the JVM was bloated"]);
  expect(await plain(ctx, "result = 1")).toBe(1);
});

test("stopping leaves no process and no file", async () => {
  await own.engine.stop();
  expect(engineProcesses(own.workDir)).toEqual([]);
  expect(readdirSync(join(own.workDir, "engine"))).toEqual([]);
  expect(own.engine.status()).toMatchObject({ state: "stopped", pid: null });
  expect(await failure(plain(await own.context(), ""))).toBeInstanceOf(EngineLostError);
});
