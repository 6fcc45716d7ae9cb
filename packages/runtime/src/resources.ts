import { readFileSync } from "node:fs";
import { availableParallelism, totalmem } from "node:os";
import { join } from "node:path";

interface Resources {
  cores: number;
  memoryBytes: number;
}

function read(path: string): string {
  try {
    return readFileSync(path, "utf8").trim();
  } catch {
    return "";
  }
}

/** The folders of a group and of all above it, since a limit on any of them binds. */
function lineage(mount: string, group: string): string[] {
  const names = group.split("/").filter((name) => name && name !== "..");
  return [mount, ...names.map((_, depth) => join(mount, ...names.slice(0, depth + 1)))];
}

/** "No limit" is spelt `max` or -1, or the file is missing. */
function tightest(limits: number[]): number {
  return Math.min(...limits.filter((limit) => limit > 0));
}

/** The limits of this process's control groups, of version 1 or 2. Infinity where there is none. */
export function cgroupLimits(root = "/"): Resources {
  const cores: number[] = [];
  const memory: number[] = [];
  for (const line of read(join(root, "proc/self/cgroup")).split("\n")) {
    const [, controllers = "", group] = /^\d+:([^:]*):(.*)$/.exec(line) ?? [];
    if (group === undefined) continue;
    for (const folder of lineage(join(root, "sys/fs/cgroup", controllers), group)) {
      const number = (file: string): number => Number(read(join(folder, file)));
      const [quota, period] = read(join(folder, "cpu.max")).split(" ");
      cores.push(Number(quota) / Number(period), number("cpu.cfs_quota_us") / number("cpu.cfs_period_us"));
      memory.push(number("memory.max"), number("memory.limit_in_bytes"));
    }
  }
  return { cores: tightest(cores), memoryBytes: tightest(memory) };
}

/** What this process may really use: the machine, cut down by CPU affinity and control groups. */
export function machineResources(): Resources {
  const limits = cgroupLimits();
  return {
    cores: Math.min(availableParallelism(), Math.ceil(limits.cores)),
    memoryBytes: Math.min(totalmem(), limits.memoryBytes),
  };
}
