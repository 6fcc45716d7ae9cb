import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readdir, rename, rm } from "node:fs/promises";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isListening, socketFolder } from "./sockets.ts";

type Release = () => Promise<void>;

async function hasLiveClaim(folder: string, except?: string): Promise<boolean> {
  for (const name of await readdir(folder)) {
    const claim = join(folder, name);
    if (!name.endsWith(".lock") || claim === except) continue;
    if (await isListening(claim)) return true;
    await rm(claim, { force: true });
  }
  return false;
}

/**
 * A claim is a listening socket, which the kernel closes however its process ends. So there is no stale
 * lock to wait out, and a slow holder never loses it. Of two claims made at once, at most one stands.
 */
async function claim(folder: string): Promise<Release | null> {
  const path = join(folder, randomBytes(6).toString("hex"));
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen(path), "listening");
  // It takes its name only once it listens, or a rival could clear it away as dead.
  await rename(path, `${path}.lock`);
  const release: Release = async () => {
    server.close();
    await rm(`${path}.lock`, { force: true });
  };
  if (!(await hasLiveClaim(folder, `${path}.lock`))) return release;
  await release();
  return null;
}

/** Takes the lock on a folder, or gives null when another holds it. */
export async function tryLock(owner: string): Promise<Release | null> {
  const folder = await socketFolder(owner);
  while (!(await hasLiveClaim(folder))) {
    const release = await claim(folder);
    if (release) return release;
    await sleep(Math.random() * 100);
  }
  return null;
}

export async function withLock<T>(owner: string, onWait: () => void, use: () => Promise<T>): Promise<T> {
  let release = await tryLock(owner);
  if (!release) onWait();
  while (!release) {
    await sleep(200);
    release = await tryLock(owner);
  }
  try {
    return await use();
  } finally {
    await release();
  }
}
