import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, rmSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { tryLock, withLock } from "../src/lock.ts";
import { socketFolder } from "../src/sockets.ts";
import { scratchFolder } from "./support.ts";

test("of many that claim a folder at once, exactly one gets it", async () => {
  const folder = scratchFolder();
  const holders = (await Promise.all(Array.from({ length: 8 }, () => tryLock(folder)))).filter(Boolean);
  expect(holders.length).toBe(1);
  await holders[0]?.();
  expect(readdirSync(await socketFolder(folder))).toEqual([]);
});

test("those who wait take their turns, also after a holder throws", async () => {
  const folder = scratchFolder();
  const events: string[] = [];
  const work = async () => {
    events.push("in");
    await setImmediate();
    events.push("out");
    throw new Error("failed");
  };
  await Promise.allSettled([1, 2, 3].map(() => withLock(folder, () => {}, work)));
  expect(events).toEqual(["in", "out", "in", "out", "in", "out"]);
});

test("a frozen holder keeps the lock, and a killed one loses it at once", async () => {
  const folder = scratchFolder();
  const module = JSON.stringify(new URL("../src/lock.ts", import.meta.url));
  const script = `await (await import(${module})).tryLock(process.argv[1]); console.log("held"); process.stdin.resume()`;
  const holder = spawn(process.execPath, ["--import=tsx", "--input-type=module", "-e", script, folder]);
  onTestFinished(() => void holder.kill("SIGKILL"));
  await once(holder.stdout, "data");
  holder.kill("SIGSTOP");
  expect(await tryLock(folder)).toBeNull();
  holder.kill("SIGKILL");
  await once(holder, "exit");
  const release = await tryLock(folder);
  expect(release).not.toBeNull();
  await release?.();
});

test.each(["x".repeat(120), "My Data, 100%", "données"])(
  "sockets find a short, plain, private folder for %s",
  async (name) => {
    const base = scratchFolder();
    const folder = await socketFolder(join(base, name));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    expect(folder).toMatch(/^[\w/-]{1,75}$/);
    expect(statSync(folder).mode & 0o777).toBe(0o700);
    symlinkSync(join(base, name), join(base, "link"));
    expect(await socketFolder(join(base, "link"))).toBe(folder);
  },
);

test("a socket folder that others can enter is closed, and a link in its place is refused", async () => {
  const [open, linked] = [scratchFolder(), scratchFolder()];
  mkdirSync(join(open, "run"), { mode: 0o755 });
  expect(statSync(await socketFolder(open)).mode & 0o777).toBe(0o700);
  symlinkSync(open, join(linked, "run"));
  await expect(socketFolder(linked)).rejects.toMatchObject({ code: "folder_not_private" });
});
