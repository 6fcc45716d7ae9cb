import { readFile } from "node:fs/promises";
import { cpus } from "node:os";
import { basename } from "node:path";
import { type ProcessInfo, processTree } from "./measure.ts";

/** Linux gives CPU times in hundredths of a second, whatever its own clock does. */
const TICKS_A_SECOND = 100;

/** In seconds. The parts do not add up to `all`. */
export interface CpuTimes {
  all: number;
  /** In user mode, of the Python processes below the engine's host. What forking costs is mostly in kernel mode. */
  tasks: number;
  node: number;
  stores: number;
}

/** With those of its children that have ended. */
async function cpuSeconds(pid: number): Promise<{ user: number; both: number }> {
  // A process that ended since it was listed has handed its time to its parent.
  const stat = await readFile(`/proc/${pid}/stat`, "utf8").catch(() => "");
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  const [user = 0, kernel = 0, childUser = 0, childKernel = 0] = fields
    .slice(11, 15)
    .map((ticks) => Number(ticks) / TICKS_A_SECOND);
  return { user: user + childUser, both: user + childUser + kernel + childKernel };
}

const runs = (program: RegExp, info?: ProcessInfo): boolean =>
  program.test(basename(info?.command.split(" ")[0] ?? ""));

/** The CPU time so far of a process and all that it has started. Linux only. */
export async function treeCpu(root: number): Promise<CpuTimes> {
  const tree = await processTree(root);
  const times = { all: 0, tasks: 0, node: 0, stores: 0 };
  for (const info of tree) {
    const { user, both } = await cpuSeconds(info.pid);
    const parent = tree.find(({ pid }) => pid === info.parent);
    times.all += both;
    if (runs(/python/, info) && runs(/python/, parent)) times.tasks += user;
    if (runs(/^node/, info)) times.node += both;
    if (runs(/^(mongod|redis|valkey)/, info)) times.stores += both;
  }
  return times;
}

async function othersCpuSeconds(): Promise<number> {
  const all = cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys, 0) / 1000;
  return all - (await treeCpu(process.pid)).all;
}

/** How many cores, on average, programs outside the benchmark used while `work` ran. Known only on Linux. */
export async function withOtherLoad<T>(work: () => Promise<T>): Promise<{ otherCores?: number; result: T }> {
  if (process.platform !== "linux") return { result: await work() };
  const [before, began] = [await othersCpuSeconds(), performance.now()];
  const result = await work();
  const used = (await othersCpuSeconds()) - before;
  return { otherCores: Math.max(0, used / ((performance.now() - began) / 1000)), result };
}
