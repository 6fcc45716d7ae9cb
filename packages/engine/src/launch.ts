import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { type Config, isClusterMaster, UserError } from "@modelbuilder/contracts";
import { findOnPath, homeDir, machineResources, productPath, type Runtime } from "@modelbuilder/runtime";
import { javaLaunch } from "./java.ts";
import { type SandboxPlan, sandboxCommand, sandboxFiles, trySandbox } from "./sandbox.ts";
import { type Sizing, sizeEngine } from "./sizing.ts";
import { type SparkSettings, sparkSettings } from "./spark-settings.ts";

const MIB = 1024 ** 2;

/** What stays the same for every host of one engine. */
export interface Setup {
  runtime: Runtime;
  workDir: string;
  pythonPath: string[];
  master: string;
  sizing: Sizing;
  settings: SparkSettings;
  sandbox: SandboxPlan | null;
  noSandboxReason: string | null;
}

/** How to start one host. */
export interface Launch {
  command: string[];
  env: Record<string, string>;
  /** The host's own temporary files, which go with it. */
  folder: string;
  /** Made anew for each JVM. */
  jvmFolder: string;
}

export async function setUp(
  config: Config,
  runtime: Runtime,
  workDir: string,
  taskFolders: string[],
): Promise<Setup> {
  const sizing = sizeEngine(config, machineResources());
  const master = config.SPARK_MASTER ?? `local[${sizing.cores}]`;
  const setup: Setup = {
    runtime,
    workDir: resolve(workDir),
    pythonPath: [productPath("packages/engine/python"), ...taskFolders],
    master,
    sizing,
    settings: sparkSettings(config, master),
    sandbox: null,
    noSandboxReason: "ENGINE_SANDBOX is off",
  };
  await rm(join(workDir, "engine"), { recursive: true, force: true });
  for (const name of ["scratch", "cache", "engine"]) await mkdir(join(workDir, name), { recursive: true });
  if (config.ENGINE_SANDBOX === "off") return setup;

  const sandbox = await planSandbox(setup, homeDir(config));
  if (typeof sandbox !== "string") return { ...setup, sandbox, noSandboxReason: null };
  if (config.ENGINE_SANDBOX === "auto") return { ...setup, noSandboxReason: sandbox };
  throw new UserError("sandbox_unavailable", `ENGINE_SANDBOX is required, but ${sandbox}.`);
}

export async function prepareLaunch(setup: Setup): Promise<Launch> {
  const { runtime, sizing, sandbox } = setup;
  const folder = await newFolder(setup);
  const jvmFolder = join(folder, "jvm");
  const hostSettings = {
    folder,
    jvm: {
      ...javaLaunch(runtime, sizing, setup.settings, jvmFolder),
      folder: jvmFolder,
      memory_limit_bytes: sizing.jvmLimitMb * MIB,
    },
    tasks: {
      cores: sizing.cores,
      is_cluster: isClusterMaster(setup.master),
      task_memory_bytes: sizing.taskMemoryMb * MIB,
    },
  };
  await writeFiles(folder, { "host.json": JSON.stringify(hostSettings) });
  const prefix = sandbox ? await sandboxCommand(sandbox, folder) : [];
  const command = [...prefix, runtime.python, "-m", "modelbuilder_engine.host", join(folder, "host.json")];
  return { command, env: environment(setup, folder), folder, jvmFolder };
}

/** Made from nothing: the worker's own environment holds the stores' passwords and the API keys. */
function environment({ runtime, pythonPath, sizing, master }: Setup, folder: string): Record<string, string> {
  return {
    PATH: `${dirname(runtime.python)}:/usr/local/bin:/usr/bin:/bin`,
    HOME: folder,
    TMPDIR: folder,
    TZ: "UTC",
    LANG: "C.UTF-8",
    PYTHONPATH: pythonPath.join(":"),
    PYTHONHASHSEED: "0",
    PYTHONUNBUFFERED: "1",
    PYTHONUTF8: "1",
    PYTHONSAFEPATH: "1",
    PYTHONNOUSERSITE: "1",
    OMP_NUM_THREADS: String(sizing.cores),
    // With more threads, sums come out in another order on another machine.
    OPENBLAS_NUM_THREADS: "1",
    // glibc would keep freed memory in a pool for each of the JVM's many threads.
    MALLOC_ARENA_MAX: "2",
    // macOS otherwise ends a fork of a process that has used its system frameworks.
    OBJC_DISABLE_INITIALIZE_FORK_SAFETY: "YES",
    SPARK_USER: "modelbuilder",
    HADOOP_USER_NAME: "modelbuilder",
    ...(isClusterMaster(master) ? {} : { SPARK_LOCAL_IP: "127.0.0.1" }),
  };
}

/** A plan that was seen to work, or the reason why there is none. */
async function planSandbox(setup: Setup, home: string): Promise<SandboxPlan | string> {
  if (process.platform !== "linux") return "bubblewrap runs on Linux only";
  const [bwrap] = findOnPath("bwrap");
  if (!bwrap) return "bubblewrap (bwrap) is not installed";
  const plan: SandboxPlan = {
    bwrap,
    runtime: setup.runtime,
    readable: [...setup.pythonPath, join(setup.workDir, "cache")],
    writable: [join(setup.workDir, "scratch")],
    secret: [home],
    network: isClusterMaster(setup.master),
  };
  const folder = await newFolder(setup);
  const fault = await trySandbox(await sandboxCommand(plan, folder), setup.runtime.python);
  await rm(folder, { recursive: true, force: true });
  return fault ?? plan;
}

async function newFolder({ workDir }: Setup): Promise<string> {
  const folder = await mkdtemp(join(workDir, "engine", "host-"));
  for (const name of ["tmp", "etc"]) await mkdir(join(folder, name));
  await writeFiles(folder, sandboxFiles());
  return folder;
}

async function writeFiles(folder: string, files: Record<string, string>): Promise<void> {
  for (const [name, text] of Object.entries(files)) await writeFile(join(folder, name), text);
}
