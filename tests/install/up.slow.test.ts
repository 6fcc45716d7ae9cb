import { existsSync, readdirSync, readFileSync, readlinkSync, statSync, writeFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { Client } from "@modelbuilder/client";
import { loadConfig } from "@modelbuilder/contracts";
import { socketFolder, storeUrls } from "@modelbuilder/runtime";
import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { outputOf, runCommand } from "../support/command.ts";
import { customersCsv, customersScript, upload } from "../support/jobs.ts";
import { descendants, type Env, isAlive, startCommand, until } from "../support/processes.ts";
import { newHome, TEST_SETTINGS } from "../support/service.ts";

async function settings(name = "home") {
  const base = await newHome();
  const home = join(base, name);
  onTestFinished(async () => {
    for (const folder of [await socketFolder(home), base]) await rm(folder, { recursive: true, force: true });
  });
  return { ...TEST_SETTINGS, PORT: "0", MODELBUILDER_HOME: home };
}

function start(args: string[], env: Env) {
  const started = startCommand(args, env);
  onTestFinished(() => started.end());
  return started;
}

async function up(env: Env, workers = 0) {
  const started = start(["up", "--workers", String(workers)], env);
  const address = () => /modelbuilder is listening on (\S+)/.exec(started.output())?.[1];
  await until("up", () => address() || !started.isRunning());
  expect(address(), started.output()).toBeDefined();
  return { ...started, url: address() ?? "", client: new Client({ url: address() ?? "" }) };
}

async function askRedis(env: Env, name: string, ...args: string[]) {
  const redis = new Redis({ path: (await storeUrls(loadConfig(env))).redisUrl.slice("unix://".length) });
  return redis.call(name, ...args).finally(() => redis.disconnect());
}

const commandLine = (pid: number) => readFileSync(`/proc/${pid}/cmdline`, "utf8");
const below = (root: number, pattern: RegExp) =>
  descendants(root).find((pid) => pattern.test(commandLine(pid)));
const MONGOD = /^[^\0]*mongod\0/;
const REDIS = /^[^\0]*(valkey|redis)-server[\0 ]/;

test("the stores are private, and keep their data over a restart, in a home with a long and odd name", async () => {
  const env = await settings(`Mes données, 100% ${"x".repeat(100)}`);
  const first = await up(env);
  await first.client.saveProject("kept", {});
  await askRedis(env, "set", "kept", "yes");
  expect(await askRedis(env, "info", "memory")).toContain("maxmemory_policy:noeviction");

  const { redisUrl } = await storeUrls(loadConfig(env));
  expect(statSync(dirname(redisUrl.slice("unix://".length))).mode & 0o777).toBe(0o700);
  const networkSockets = ["tcp", "tcp6"]
    .filter((table) => existsSync(`/proc/net/${table}`))
    .flatMap((table) => readFileSync(`/proc/net/${table}`, "utf8").split("\n"))
    .map((line) => `socket:[${line.trim().split(/\s+/)[9]}]`);
  for (const pid of [below(first.pid, MONGOD), below(first.pid, REDIS)]) {
    const open = await until(
      "its files",
      () => readdirSync(`/proc/${pid}/fd`).map((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`)),
      5000,
    );
    expect(open.filter((file) => networkSockets.includes(file))).toEqual([]);
  }

  const second = await runCommand(["up"], { env });
  expect([second.code, second.stderr]).toEqual([1, expect.stringContaining("already running")]);

  const children = descendants(first.pid);
  first.signal("SIGTERM");
  expect((await first.exited)[0]).toBe(0);
  await until("its children to end", () => !children.some(isAlive), 1000);

  const again = await up(env);
  expect((await again.client.projects()).items).toMatchObject([{ name: "kept" }]);
  expect(await askRedis(env, "get", "kept")).toBe("yes");
});

test("whatever dies under up comes back, and kill -9 of up leaves nothing in the next one's way", async () => {
  const env = await settings();
  const first = await up(env, 1);
  await upload(first.client, "kept", customersCsv(10));
  for (const pattern of [MONGOD, REDIS, /\0gateway\0$/, /\0worker\0$/]) {
    const victim = await until("the process", () => below(first.pid, pattern));
    process.kill(victim, "SIGKILL");
    await until("its successor", () => (below(first.pid, pattern) ?? victim) !== victim);
    await until("the same address to answer", () => first.client.ready());
  }
  await until("a JVM", () => below(first.pid, /SparkSubmit/));

  const children = descendants(first.pid);
  await first.end("SIGKILL");
  const next = await up(env);
  await until("the orphans to end", () => !children.some(isAlive), 10_000);
  expect((await next.client.datasets.get("kept")).rows).toBe(10);
});

test("a gateway and a worker join the stores of up, and a taken port is named", async () => {
  const env = await settings();
  const { url } = await up(env);
  const heartbeat = join(env.MODELBUILDER_HOME, "heartbeat");
  const [gateway, worker] = [start(["gateway"], env), start(["worker", "--heartbeat-file", heartbeat], env)];
  const client = new Client({
    url: await until("the gateway", () => /gateway is listening on (\S+)\n/.exec(gateway.output())?.[1]),
  });
  await until("the worker", async () => (await client.workers()).items.some(({ pid }) => pid === worker.pid));
  await until("its heartbeat", () => existsSync(heartbeat));
  await worker.end();
  expect((await worker.exited)[0]).toBe(0);

  const refused = await runCommand(["up", "--workers", "0"], {
    env: { ...(await settings()), PORT: new URL(url).port },
  });
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringMatching(/in use.*PORT/)]);
});

test("Ctrl-C in a build on a service of its own cancels the job and leaves no process", async () => {
  const env = await settings();
  const [table, script] = ["table.csv", "script.py"].map((name) =>
    join(env.MODELBUILDER_HOME, "..", name),
  ) as [string, string];
  writeFileSync(table, customersCsv(50));
  writeFileSync(script, customersScript("print('asleep'); import time; time.sleep(600)"));
  const build = start(["build", table, "--code", script], env);
  const id = await until("the job", () => /as job (\S+)\n/.exec(build.output())?.[1]);
  // Another command finds the service, and has its key.
  await until("the script", async () =>
    (await outputOf(runCommand(["jobs", id, "--logs"], { env }))).includes("asleep"),
  );

  const children = descendants(build.pid);
  build.signal("SIGINT");
  expect((await build.exited)[0]).toBe(130);
  await until("its children to end", () => !children.some(isAlive), 1000);

  // With no service left, two commands at once settle between them who starts one.
  const shown = await Promise.all([1, 2].map(() => outputOf(runCommand(["jobs", id, "--json"], { env }))));
  expect(shown.map((json) => JSON.parse(json).status)).toEqual(["cancelled", "cancelled"]);
});
