import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { cgroupLimits } from "../src/resources.ts";
import { scratchFolder } from "./support.ts";

function limitsOf(membership: string, files: Record<string, string>) {
  const root = scratchFolder();
  const all = Object.entries(files).map(([path, text]) => [`sys/fs/cgroup/${path}`, text]);
  for (const [path = "", text] of [["proc/self/cgroup", membership], ...all]) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${text}\n`);
  }
  return cgroupLimits(root);
}

test("version 2: the tightest limit on the way up binds", () => {
  const limits = limitsOf("0::/pod/box", {
    "pod/cpu.max": "150000 100000",
    "pod/memory.max": "4096",
    "pod/box/cpu.max": "max 100000",
    "pod/box/memory.max": "2048",
  });
  expect(limits).toEqual({ cores: 1.5, memoryBytes: 2048 });
});

test("version 1, in a container that sees its own group as the root", () => {
  const limits = limitsOf("5:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc", {
    "cpu,cpuacct/cpu.cfs_quota_us": "300000",
    "cpu,cpuacct/cpu.cfs_period_us": "100000",
    "memory/memory.limit_in_bytes": "8192",
  });
  expect(limits).toEqual({ cores: 3, memoryBytes: 8192 });
});

test("no limit, and no control groups at all", () => {
  const none = { cores: Infinity, memoryBytes: Infinity };
  expect(limitsOf("1:cpu:/", { "cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000" })).toEqual(
    none,
  );
  expect(cgroupLimits(scratchFolder())).toEqual(none);
});
