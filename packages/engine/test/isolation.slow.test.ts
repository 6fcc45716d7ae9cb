import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, afterEach, expect, onTestFinished, test, vi } from "vitest";
import { startTestEngine } from "../src/testing.ts";
import { engineProcesses, failure, plain, script, until } from "./support.ts";

const folder = mkdtempSync(join(tmpdir(), "modelbuilder-isolation-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));
afterEach(() => vi.unstubAllEnvs());

async function start(...args: Parameters<typeof startTestEngine>) {
  const own = await startTestEngine(...args);
  onTestFinished(() => own.engine.stop());
  return own;
}

/** What a task can reach of the things that this test sets up for it. */
async function reach(env: Record<string, string>) {
  const home = mkdtempSync(join(folder, "home-"));
  writeFileSync(join(home, "secret"), "secret");
  const [tcp, store] = [
    createServer().listen(0, "127.0.0.1"),
    createServer().listen(join(home, "store.sock")),
  ];
  await Promise.all([once(tcp, "listening"), once(store, "listening")]);
  onTestFinished(() => void [tcp.close(), store.close()]);
  vi.stubEnv("API_KEYS", "admin:hunter2");
  const own = await start({ ...env, MODELBUILDER_HOME: home }, { workDir: join(home, "work") });
  writeFileSync(join(own.workDir, "cache", "table"), "rows");
  const code = `
import os, socket
def works(attempt):
    try:
        attempt()
        return True
    except OSError:
        return False
result = {
    "home": works(lambda: open(f"{home}/secret").read()),
    "socket": works(lambda: socket.socket(socket.AF_UNIX).connect(f"{home}/store.sock")),
    "network": works(lambda: socket.create_connection(("127.0.0.1", port))),
    "readCache": works(lambda: open(f"{home}/work/cache/table").read()),
    "writeCache": works(lambda: open(f"{home}/work/cache/table", "w")),
    "writeScratch": works(lambda: open(context.scratch / "out", "w")),
    "environment": "hunter2" in str(os.environ),
}`;
  const input = { home, port: (tcp.address() as AddressInfo).port };
  return { status: own.engine.status(), reached: await plain(await own.context(), code, { input }) };
}

test("the sandbox shows a task its scratch and the cache, and nothing else of the worker's", async ({
  skip,
}) => {
  const { status, reached } = await reach({ ENGINE_SANDBOX: "auto" });
  if (!status.sandbox) skip(`${status.sandbox_reason}`);
  expect(reached).toEqual({
    home: false,
    socket: false,
    network: false,
    readCache: true,
    writeCache: false,
    writeScratch: true,
    environment: false,
  });
});

test("without the sandbox all of that is within reach, but the environment is still clean", async () => {
  const { status, reached } = await reach({ ENGINE_SANDBOX: "off" });
  expect(status).toMatchObject({ sandbox: false, sandbox_reason: "ENGINE_SANDBOX is off" });
  expect(Object.keys(reached).filter((name) => !reached[name])).toEqual(["environment"]);
});

test("where bubblewrap fails, auto says why and required refuses to start", async () => {
  const bin = mkdtempSync(join(folder, "bin-"));
  writeFileSync(join(bin, "bwrap"), "#!/bin/sh\necho 'No permissions' >&2\nexit 1\n", { mode: 0o755 });
  vi.stubEnv("PATH", `${bin}:${process.env.PATH}`);
  const log = { debug: () => {}, info: () => {}, warn: vi.fn() };
  const own = await start({ ENGINE_SANDBOX: "auto" }, { log });
  const reason = expect.stringContaining("No permissions");
  expect(own.engine.status()).toMatchObject({ sandbox: false, sandbox_reason: reason });
  expect(log.warn).toHaveBeenCalledWith({}, reason);
  expect(await failure(start({ ENGINE_SANDBOX: "required" }))).toMatchObject({ message: reason });
});

test.each(["auto", "off"])(
  "kill -9 of the worker leaves no process, with the sandbox %s",
  async (sandbox) => {
    const workDir = mkdtempSync(join(folder, "work-"));
    const worker = spawn(
      process.execPath,
      ["--import", "tsx", join(import.meta.dirname, "doomed-worker.ts"), workDir],
      {
        env: { ...process.env, ENGINE_SANDBOX: sandbox },
        stdio: ["ignore", "pipe", "inherit"],
      },
    );
    onTestFinished(() => void worker.kill("SIGKILL"));
    await once(worker.stdout, "data");
    // The shell may have ended before its child has become `sleep`.
    const watched = () =>
      engineProcesses(workDir).filter(({ command }) => /SparkSubmit|^sleep 987/.test(command));
    await expect.poll(watched, { timeout: 5000 }).toHaveLength(2);
    worker.kill("SIGKILL");
    await expect.poll(() => engineProcesses(workDir), { timeout: 5000 }).toEqual([]);
  },
);

test("a JVM that cannot start says why", async () => {
  const own = await start({ SPARK_CONF: "spark.scheduler.mode=sideways" });
  expect(await failure(script(await own.context(), ""))).toMatchObject({
    name: "EngineLostError",
    message: expect.stringMatching(/could not start.*sideways/i),
  });
});

test("the warm-up pauses for other work, ends with a Spark task, and can run to its end", async () => {
  const own = await start({ ENGINE_KEEP_WARM: "true", ENGINE_WARM_UP: "true" });
  const untilState = (state: string) => until(() => own.engine.status().state === state);
  const ctx = await own.context();
  await untilState("warming");
  await own.engine.withoutWarmUp(() => untilState("ready"));
  await untilState("warming");
  await plain(ctx, "", { alone: true });
  await untilState("ready");
  expect(await own.engine.run("host.warm_up:run", { rounds: 1 }, ctx)).toEqual({});
  expect(own.engine.status().restarts).toBe(0);
});

test("an engine that is kept warm replaces its JVM unasked", async () => {
  const own = await start({ ENGINE_KEEP_WARM: "true" });
  const first = (await until(() => own.engine.status().pid)) as number;
  process.kill(first, "SIGKILL");
  await until(() => ![first, null].includes(own.engine.status().pid));
  expect(own.engine.status()).toMatchObject({ state: "ready", restarts: 1 });
});
