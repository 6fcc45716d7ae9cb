import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, mkdtemp, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { loadConfig } from "@modelbuilder/contracts";
import { ensureRuntime } from "@modelbuilder/runtime";

interface ClusterState {
  cores: number;
  coresused: number;
  activeapps: { cores: number }[];
}

export interface Cluster {
  /** The settings that point a worker at this cluster. */
  env: { SPARK_MASTER: string; SPARK_SHARED_DIR: string; SPARK_CONF: string };
  state(): Promise<ClusterState>;
  stop(): Promise<void>;
}

/**
 * Spark asks every executor's Java for the vector module, which the bundled one lacks. This stands in for it
 * and leaves that option out. It also turns off the optimising compiler, which a short life never repays.
 */
const javaShim = (java: string) => `#!/bin/sh
for option; do
  shift
  [ "$option" = --add-modules=jdk.incubator.vector ] || set -- "$@" "$option"
done
exec '${java}' -XX:TieredStopAtLevel=1 -XX:+UseSerialGC "$@"
`;

/** A standalone master and two workers from the PySpark wheel, on loopback. */
export async function startCluster(coresPerWorker = 2): Promise<Cluster> {
  const runtime = await ensureRuntime(loadConfig(process.env), { parts: ["engine"] });
  const folder = await mkdtemp(join(tmpdir(), "modelbuilder-cluster-"));
  for (const name of ["bin", "shared", "spark"]) await mkdir(join(folder, name));
  const java = join(folder, "bin/java");
  await writeFile(java, javaShim(join(runtime.javaHome, "bin/java")), { mode: 0o755 });
  // Without its zipped copy of PySpark, executors use the installed one, which is compiled already.
  await symlink(join(runtime.sparkHome, "jars"), join(folder, "spark/jars"));
  const env = {
    PATH: process.env.PATH,
    JAVA_HOME: folder,
    SPARK_HOME: join(folder, "spark"),
    SPARK_SCALA_VERSION: "2.13",
    SPARK_LOCAL_IP: "127.0.0.1",
    SPARK_LOCAL_DIRS: folder,
  };

  const daemons: ChildProcess[] = [];
  const start = (main: string, args: string[], ready: RegExp) => {
    const command = [
      "-Xmx256m",
      "-Dspark.master.rest.enabled=false",
      "-cp",
      join(runtime.sparkHome, "jars/*"),
    ];
    const address = ["--host", "127.0.0.1", "--port", "0", "--webui-port", "0"];
    const daemon = spawn(java, [...command, `org.apache.spark.deploy.${main}`, ...address, ...args], {
      env,
      cwd: folder,
      stdio: ["ignore", "ignore", "pipe"],
    });
    daemons.push(daemon);
    return new Promise<string>((resolve, reject) => {
      let log = "";
      const lines = createInterface(daemon.stderr);
      lines.on("line", function listen(line) {
        log += `${line}\n`;
        if (!ready.test(line)) return;
        lines.off("line", listen);
        resolve(log);
      });
      daemon.on("close", () => reject(new Error(`${main} ended:\n${log}`)));
    });
  };
  // On SIGTERM a worker takes its executors with it.
  const terminate = () => {
    for (const daemon of daemons) daemon.kill();
  };
  process.once("exit", terminate);
  const stop = async () => {
    const alive = daemons.filter((daemon) => daemon.exitCode === null && daemon.signalCode === null);
    terminate();
    await Promise.all(alive.map((daemon) => once(daemon, "exit")));
    await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  };

  try {
    const log = await start("master.Master", [], /I have been elected leader/);
    const [master = ""] = /spark:\/\/127\.0\.0\.1:\d+/.exec(log) ?? [];
    const [, uiPort] = /'MasterUI' on port (\d+)/.exec(log) ?? [];
    const size = ["--cores", String(coresPerWorker), "--memory", "2g"];
    await Promise.all(
      ["a", "b"].map((name) =>
        start(
          "worker.Worker",
          [...size, "--work-dir", join(folder, name), master],
          /Successfully registered/,
        ),
      ),
    );
    const settings = [
      "spark.driver.host=127.0.0.1",
      "spark.driver.bindAddress=127.0.0.1",
      "spark.executor.memory=640m",
      "spark.driver.extraJavaOptions=-XX:TieredStopAtLevel=1",
    ];
    return {
      env: { SPARK_MASTER: master, SPARK_SHARED_DIR: join(folder, "shared"), SPARK_CONF: settings.join(";") },
      state: async () => (await fetch(`http://127.0.0.1:${uiPort}/json/`)).json() as Promise<ClusterState>,
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
