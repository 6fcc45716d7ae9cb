import { existsSync, writeFileSync } from "node:fs";
import { getPriority } from "node:os";
import { join } from "node:path";
import { UserError } from "@modelbuilder/contracts";
import { describe, expect, test } from "vitest";
import { EngineLostError, runTask } from "../src/index.ts";
import { testContext } from "../src/testing.ts";
import { awaitFile, begin, failure, plain, script } from "./support.ts";

describe("a task", () => {
  test("returns JSON, and streams its output and progress", async () => {
    const [output, progress]: [string[], number[]] = [[], []];
    const code = `
import sys, numpy
print("größe"); print("oops", file=sys.stderr)
context.progress(0.5)
result = [numpy.float32(1.5), numpy.arange(2), float("nan"), len(text)]`;
    const result = await plain(await testContext(), code, {
      input: { text: "é".repeat(500_000) },
      onOutput: (text) => output.push(text),
      onProgress: (fraction) => progress.push(fraction),
    });
    expect(result).toEqual([1.5, [0, 1], null, 500_000]);
    expect(output.join("")).toBe("größe\noops\n");
    expect(progress).toEqual([0.5]);
  });

  test("has its output cut off at 1 MiB", async () => {
    let output = "";
    await plain(await testContext(), `for _ in range(3000): print("x" * 999)`, {
      onOutput: (text) => {
        output += text;
      },
    });
    expect(output.slice(2 ** 20)).toBe("\n[The output is cut off here, at 1 MiB.]\n");
  });

  test("cannot change the next one's modules", async () => {
    const ctx = await testContext();
    await plain(ctx, "import math; math.pi = 3");
    expect(await plain(ctx, "import math; result = math.pi")).toBe(Math.PI);
  });

  test("gets its share of the cores, with OpenMP to match, and a lower priority in the background", async () => {
    const ctx = await testContext();
    const code = `
import os, sklearn.ensemble, threadpoolctl
threads = context.threads
openmp = {each["num_threads"] for each in threadpoolctl.threadpool_info() if each["user_api"] == "openmp"}
result = [threads, *openmp, os.nice(0)]`;
    const [{ cores }, nice] = [ctx.engine, getPriority()];
    expect(await plain(ctx, code)).toEqual([cores, cores, nice]);
    expect(await plain(ctx, code, { threads: 1, background: true })).toEqual([1, 1, Math.min(19, nice + 10)]);
    const other = await begin(ctx, `print("here")\n${awaitFile("never")}`);
    const half = Math.max(1, Math.floor(cores / 2));
    expect(await plain(ctx, code)).toEqual([half, half, nice]);
    await other.cancel();
  });

  test("whose module does not import fails by itself", async () => {
    const error = await failure(runTask(await testContext(), "broken:run", {}));
    expect(error).toMatchObject({
      code: "spark_error",
      message: "ImportError: this module is broken on purpose",
    });
  });

  test.each([
    [
      "from modelbuilder_engine.errors import *; raise UserError('no_rows', 'Empty.', 4)",
      "no_rows",
      /^Empty.$/,
    ],
    ["with open('/dev/full', 'w') as file: file.write('x')", "disk_full", /disk is full/],
    ["bytearray(1 << 60)", "out_of_memory", /ENGINE_TASK_MEMORY_MB/],
    ["import os; os._exit(7)", "task_crashed", /status 7/],
    ["import os; os.abort()", "task_crashed", /Abort/],
    ["context.spark.range(1).select('nope')", "spark_error", /^AnalysisException: .*`nope`.*\[`id`\]\.?$/],
    ["context.spark.sql(\"select raise_error('bad row')\").collect()", "spark_error", /^\w+: .*bad row$/],
  ])("fails once on %s", async (code, expected, message) => {
    const error = await failure(plain(await testContext(), code));
    expect(error).toBeInstanceOf(UserError);
    expect(error).toMatchObject({ code: expected, message: expect.stringMatching(message) });
  });

  test("that is killed from outside is lost, not failed", async () => {
    const error = await failure(plain(await testContext(), "import os; os.kill(os.getpid(), 9)"));
    expect(error).toBeInstanceOf(EngineLostError);
    expect(error.shared).toBe(false);
  });

  test.each(["os.symlink('/etc/hostname', 'deep/out')", "os.mkfifo('deep/out')"])(
    "may not leave what %s makes",
    async (make) => {
      const ctx = await testContext();
      const error = await failure(
        plain(ctx, `import os; os.chdir(context.scratch); os.mkdir("deep"); ${make}`),
      );
      expect(error).toMatchObject({ code: "unsafe_file", message: expect.stringContaining("deep/out") });
      expect(existsSync(join(ctx.scratch, "deep/out"))).toBe(false);
    },
  );

  test("may not swap its folder for a link", async () => {
    const code = "context.scratch.rmdir(); context.scratch.symlink_to(context.scratch.parent)";
    expect(await failure(plain(await testContext(), code))).toMatchObject({ code: "unsafe_file" });
  });
});

describe("Spark", () => {
  test("has ANSI off, UTC, and settings that follow the rows", async () => {
    const ctx = await testContext();
    const code = `
row = spark.sql("select cast('x' as int), string(timestamp_seconds(0))").first()
result = [*row, spark.conf.get("spark.sql.shuffle.partitions"), sc.parallelize([1]).getNumPartitions()]`;
    expect(await script(ctx, code)).toEqual([null, "1970-01-01 00:00:00", "1", 1]);
    expect((await script(ctx, code, { rows: 1_000_000 })).slice(2)).toEqual(["8", 8]);
  });

  test("gives every thread of a task its job group, pool and session", async () => {
    const code = `
from concurrent.futures import ThreadPoolExecutor
def look():
    active = spark._jvm.SparkSession.active().equals(spark._jsparkSession)
    return [sc.getLocalProperty("spark.jobGroup.id"), sc.getLocalProperty("spark.scheduler.pool"), active]
result = [look(), ThreadPoolExecutor().submit(look).result()]`;
    const [main, other] = await script(await testContext(), code);
    expect(main).toEqual([expect.stringMatching(/^task-/), main[0], true]);
    expect(other).toEqual(main);
  });

  test("keeps one task's cache and views from another, and drops them at its end", async () => {
    const ctx = await testContext();
    const first = await begin(
      ctx,
      `
frame = spark.range(1234).cache()
frame.createTempView("mine")
print("cached")
${awaitFile("go")}
result = frame.storageLevel.useMemory`,
    );
    const second = `
own = spark.range(4321).cache()
spark.catalog.clearCache()
result = [own.storageLevel.useMemory, spark.catalog.tableExists("mine")]`;
    expect(await script(ctx, second)).toEqual([false, false]);
    writeFileSync(join(ctx.scratch, "go"), "");
    expect(await first.outcome).toBe(true);
    expect(await script(ctx, "result = spark.range(1234).storageLevel.useMemory")).toBe(false);
  });

  test("stops a cancelled task's jobs, also one from a thread, and nobody else's", async () => {
    const ctx = await testContext();
    const { restarts } = ctx.engine.status();
    const bystander = await begin(ctx, `print("here")\n${awaitFile("go")}\nresult = spark.range(5).count()`);
    const busy = await begin(
      ctx,
      `
import threading, time
threading.Thread(target=lambda: spark.range(10**15).selectExpr("max(hash(id))").collect()).start()
while not sc._jsc.sc().taskScheduler().taskIdToTaskSetManager():
    time.sleep(0.02)
print("running")
while True: pass`,
    );
    await busy.cancel();
    expect(await script(ctx, "result = len(sc._jsc.sc().taskScheduler().taskIdToTaskSetManager())")).toBe(0);
    writeFileSync(join(ctx.scratch, "go"), "");
    expect(await bystander.outcome).toBe(5);
    expect(ctx.engine.status().restarts).toBe(restarts);
  });
});
