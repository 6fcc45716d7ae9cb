import { mkdtemp, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { loadConfig } from "@modelbuilder/contracts";
import { installEnvironment, machineResources, productPath } from "@modelbuilder/runtime";
import getPort from "get-port";
import { type Bench, type Measurement, say } from "./bench.ts";
import type { Work } from "./data.ts";
import { repeat, timed, withPeak } from "./measure.ts";
import { start } from "./processes.ts";

export const PEERS = {
  pyspark: "plain PySpark",
  sklearn: "scikit-learn",
  h2o: "H2O",
  autogluon: "AutoGluon",
  flaml: "FLAML",
};
export type Peer = keyof typeof PEERS;
/** Those that choose their own models within a budget. */
export const SEARCHING_PEERS: Peer[] = ["autogluon", "flaml"];

interface Report {
  /** Of a peer that times itself. */
  seconds?: number[];
  auc?: Record<string, number>;
}

const requirementsOf = (peer: Peer): string => productPath(`bench/requirements/${peer}.txt`);

/** Of a peer whose package bears its name. */
export async function pinnedVersion(peer: Peer): Promise<string> {
  const version = new RegExp(`^${peer}[\\w-]*==(\\S+)`, "m").exec(
    await readFile(requirementsOf(peer), "utf8"),
  )?.[1];
  if (!version) throw new Error(`${requirementsOf(peer)} does not pin ${peer}.`);
  return version;
}

/** Each peer has a Python environment of its own. */
async function install(peer: Peer): Promise<{ program: string; folder: string }> {
  const plan = {
    name: `bench-${peer}`,
    title: PEERS[peer],
    requirements: requirementsOf(peer),
    flags: ["--no-deps", "--compile-bytecode"],
  };
  const environment = await installEnvironment(loadConfig(process.env), plan, say);
  if (environment.program === null) throw new Error(environment.reason);
  return environment;
}

/** Runs a peer's script to its end. Its report is the last line of JSON that it prints. */
export async function runScript<T>(
  bench: Bench,
  peer: Peer,
  task: object,
  file = `${peer}_peer.py`,
): Promise<{ report: T; seconds: number; peakBytes: number }> {
  const { program, folder: venv } = await install(peer);
  const folder = await mkdtemp(join(bench.folder, `${peer}-`));
  const setup = {
    folder,
    // The share of the machine that the engine takes by default.
    heap_mb: Math.round((0.4 * machineResources().memoryBytes) / 2 ** 20),
    cores: machineResources().cores,
    port: await getPort({ host: "127.0.0.1" }),
  };
  const env = {
    ...process.env,
    PATH: `${join(venv, "bin")}:${process.env.PATH}`,
    SPARK_HOME: undefined,
    SPARK_LOCAL_IP: "127.0.0.1",
    PYSPARK_PYTHON: program,
    DO_NOT_TRACK: "1",
  };
  let report = {} as T;
  const onLine = (line: string): void => {
    if (line.startsWith('{"')) report = JSON.parse(line);
  };
  const script = productPath(`bench/peers/${file}`);
  const started = await start([program, script, JSON.stringify({ ...task, ...setup })], {
    env,
    cwd: folder,
    onLine,
  });
  const { peakBytes, result } = await withPeak(started.pid, () => timed(() => started.ended));
  await rm(folder, { recursive: true, force: true });
  if (result.result !== 0) throw new Error(`${PEERS[peer]} failed:\n${started.lastLines()}`);
  return { report, seconds: result.seconds, peakBytes };
}

export async function runPeer(bench: Bench, peer: Peer, task: object): Promise<Measurement> {
  const { report, seconds, peakBytes } = await runScript<Report>(bench, peer, task);
  return {
    name: PEERS[peer],
    values: report.seconds ?? [seconds],
    unit: "s",
    auc: report.auc,
    peakBytes,
  };
}

/** H2O is timed on a warm server, and the others from the start of their process. */
export async function measurePeer(
  bench: Bench,
  peer: Peer,
  work: Work,
  classifiers: string[],
): Promise<Measurement> {
  const task = { ...work, classifiers };
  if (peer === "h2o") {
    const warm_up = (await bench.data.automatic()).train;
    return runPeer(bench, peer, { ...task, warm_up, warm_ups: bench.warmUps, runs: bench.runs });
  }
  const runs = await repeat(bench.runs, () => runPeer(bench, peer, task));
  return {
    ...(runs[0] as Measurement),
    values: runs.flatMap(({ values }) => values),
    peakBytes: Math.max(...runs.map(({ peakBytes = 0 }) => peakBytes)),
  };
}
