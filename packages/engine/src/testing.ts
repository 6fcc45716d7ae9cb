import { mkdtempSync, rmSync } from "node:fs";
import { mkdtemp } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { loadConfig } from "@modelbuilder/contracts";
import { ensureRuntime, productPath } from "@modelbuilder/runtime";
import { Engine, type EngineOptions } from "./engine.ts";
import type { TaskContext } from "./task.ts";

export interface TestEngine {
  engine: Engine;
  workDir: string;
  context(): Promise<TaskContext>;
}

/** Warming up, and the JVM's optimising compiler, would take more from a test's engine than they give back. */
export const SHORT_LIVED = {
  ENGINE_WARM_UP: "false",
  SPARK_CONF: "spark.driver.extraJavaOptions=-XX:TieredStopAtLevel=1",
};

let shared: Promise<TestEngine> | undefined;

/** An engine of the caller's own, to stop when done. It also has the task modules of `test/tasks`. */
export async function startTestEngine(
  env: Record<string, string> = {},
  options: Partial<EngineOptions> = {},
): Promise<TestEngine> {
  const config = loadConfig({ ...process.env, ...SHORT_LIVED, ENGINE_KEEP_WARM: "false", ...env });
  const runtime = await ensureRuntime(config, { parts: ["engine"] });
  const workDir =
    options.workDir ?? mkdtempSync(join(config.SPARK_SHARED_DIR ?? tmpdir(), "modelbuilder-engine-"));
  process.once("exit", () => rmSync(workDir, { recursive: true, force: true, maxRetries: 3 }));
  const print = (fields: object, message: string): void => {
    if (config.LOG_LEVEL === "debug") console.error(message, JSON.stringify(fields));
  };
  const engine = await Engine.start({
    config,
    runtime,
    workDir,
    log: { debug: print, info: print, warn: print },
    taskFolders: [productPath("packages/engine/test/tasks")],
    ...options,
  });
  const context = async (): Promise<TaskContext> => ({
    engine,
    scratch: await mkdtemp(join(workDir, "scratch", "task-")),
    signal: new AbortController().signal,
    alone: false,
    onOutput: () => {},
    onProgress: () => {},
  });
  return { engine, workDir, context };
}

/** A new scratch folder on the engine that all tests of this process share. It ends with the process. */
export async function testContext(): Promise<TaskContext> {
  shared ??= startTestEngine();
  return (await shared).context();
}

/** A new folder that the shared engine can read. */
export async function testFolder(): Promise<string> {
  shared ??= startTestEngine();
  return mkdtemp(join((await shared).workDir, "cache", "files-"));
}
