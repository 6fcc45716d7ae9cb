import { mkdir, mkdtemp, readdir, rm, stat, utimes } from "node:fs/promises";
import { hostname } from "node:os";
import { join, resolve } from "node:path";

const TOUCH_EVERY_MS = 60_000;
const ABANDONED_AFTER_MS = 24 * 3_600_000;
const NAME = /^modelbuilder-(.+)-(\d+)-\w{6}$/;
const host = hostname().replace(/[^\w.-]/g, "_");
/** A restarted container has the pid of the process before it, so the pid alone does not say whose a folder is. */
const own = new Set<string>();

interface WorkFolder {
  path: string;
  remove(): Promise<void>;
}

/** A private folder for one process's cache and scratch files. It first clears those that killed processes left. */
export async function createWorkFolder(root: string): Promise<WorkFolder> {
  await mkdir(root, { recursive: true });
  for (const name of await readdir(root)) {
    // Another process may be clearing the same folder, or it may be another user's.
    await clearIfAbandoned(resolve(root, name), name).catch(() => {});
  }
  const path = await mkdtemp(join(resolve(root), `modelbuilder-${host}-${process.pid}-`));
  own.add(path);
  const touch = setInterval(
    () => utimes(path, new Date(), new Date()).catch(() => {}),
    TOUCH_EVERY_MS,
  ).unref();
  return {
    path,
    remove: async () => {
      clearInterval(touch);
      await rm(path, { recursive: true, force: true, maxRetries: 3 });
      own.delete(path);
    },
  };
}

async function clearIfAbandoned(path: string, name: string): Promise<void> {
  const [, owner, pid] = NAME.exec(name) ?? [];
  if (!owner || own.has(path)) return;
  const abandoned =
    owner === host
      ? Number(pid) === process.pid || !isRunning(Number(pid))
      : Date.now() - (await stat(path)).mtimeMs > ABANDONED_AFTER_MS;
  if (abandoned) await rm(path, { recursive: true, force: true });
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}
