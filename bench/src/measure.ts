import { execFile } from "node:child_process";
import { promisify } from "node:util";
import type { Measurement } from "./bench.ts";

const SAMPLE_MS = 500;

export function percentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1] ?? Number.NaN;
}

export const mean = (values: number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

export function median(values: number[]): number {
  return (
    (percentile(values, 0.5) -
      percentile(
        values.map((value) => -value),
        0.5,
      )) /
    2
  );
}

export const ratio = (a: Measurement, b: Measurement): number => median(a.values) / median(b.values);

export async function timed<T>(work: () => Promise<T>): Promise<{ seconds: number; result: T }> {
  const began = performance.now();
  const result = await work();
  return { seconds: (performance.now() - began) / 1000, result };
}

/** One after another. */
export async function repeat<T>(times: number, work: () => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  while (results.length < times) results.push(await work());
  return results;
}

export interface ProcessInfo {
  pid: number;
  parent: number;
  bytes: number;
  command: string;
}

/** A process and all below it. */
export async function processTree(root: number): Promise<ProcessInfo[]> {
  const listing = await promisify(execFile)("ps", ["-A", "-ww", "-o", "pid=,ppid=,rss=,args="], {
    maxBuffer: 2 ** 26,
  });
  const all = listing.stdout.split("\n").map((line): ProcessInfo => {
    const [pid, parent, kibibytes, ...words] = line.trim().split(/\s+/);
    return {
      pid: Number(pid),
      parent: Number(parent),
      bytes: Number(kibibytes) * 1024,
      command: words.join(" "),
    };
  });
  const tree = all.filter(({ pid }) => pid === root);
  for (const { pid } of tree) tree.push(...all.filter(({ parent }) => parent === pid));
  return tree;
}

/** The largest sum of resident memory in a process tree while `work` runs. Shared pages count more than once. */
export async function withPeak<T>(
  root: number,
  work: () => Promise<T>,
): Promise<{ peakBytes: number; result: T }> {
  const sample = async (): Promise<number> =>
    (await processTree(root)).reduce((sum, { bytes }) => sum + bytes, 0);
  const samples = [sample()];
  // Ctrl-C also ends a `ps` that is running, and that failure must not cut the clean-up short.
  const timer = setInterval(() => samples.push(sample().catch(() => 0)), SAMPLE_MS);
  try {
    const result = await work();
    return { result, peakBytes: Math.max(...(await Promise.all(samples))) };
  } finally {
    clearInterval(timer);
  }
}
