import { execFileSync, spawnSync } from "node:child_process";
import { mkdir, rm, statfs } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { customersCsv, upload, WAIT } from "../support/jobs.ts";
import { newHome, startService } from "../support/service.ts";

const MIB = 1024 ** 2;

test("a full disk gives a clear error, and what was stored stays whole", async ({ skip }) => {
  const home = await newHome();
  const mounted: string[] = [];
  let service: Awaited<ReturnType<typeof startService>> | undefined;
  onTestFinished(async () => {
    await service?.stop();
    for (const folder of mounted) execFileSync("umount", ["--lazy", folder]);
    await rm(home, { recursive: true });
  });
  for (const [name, size] of [
    ["mongodb", "1g"],
    ["work", "64m"],
  ]) {
    const folder = join(home, name);
    await mkdir(folder);
    const refused = spawnSync("mount", ["-t", "tmpfs", "-o", `size=${size}`, "tmpfs", folder]).status !== 0;
    skip(refused, "mounting a small disk takes root");
    mounted.push(folder);
  }
  async function fill(name: string, leaveMib: number) {
    const { bavail, bsize } = await statfs(join(home, name));
    const ballast = join(home, name, "ballast");
    execFileSync("fallocate", ["-l", String(bavail * bsize - leaveMib * MIB), ballast]);
    return () => rm(ballast);
  }

  service = await startService({ home, env: { MAX_ATTEMPTS: "1" } });
  const { client } = service;
  await upload(client, "customers", customersCsv(100));
  const before = await client.datasets.rows("customers");
  const large = customersCsv(200_000);

  let free = await fill("work", 1);
  expect(await client.datasets.upload("customers", large, WAIT)).toMatchObject({
    status: "failed",
    error: { code: "disk_full" },
  });
  await free();

  free = await fill("mongodb", 200);
  await expect
    .poll(() => client.datasets.upload("other", "a\n1\n").catch((error) => error), { timeout: 10_000 })
    .toMatchObject({ status: 507, problem: { code: "disk_full" } });
  expect(await client.datasets.rows("customers")).toEqual(before);
  await free();

  await upload(client, "customers", large);
  expect((await client.datasets.get("customers")).rows).toBe(200_000);
});
