import { createHash } from "node:crypto";
import { chmod, lstat, mkdir, realpath } from "node:fs/promises";
import { connect } from "node:net";
import { join } from "node:path";
import { UserError } from "@modelbuilder/contracts";

/** A socket's path holds about 100 bytes, and ours must also pass unescaped through URLs and `--bind_ip`. */
const USABLE_FOLDER = /^[\w./-]{1,75}$/;

/** A folder for sockets that only this user can enter. Every process finds the same one for one `owner`. */
export async function socketFolder(owner: string): Promise<string> {
  await mkdir(owner, { recursive: true, mode: 0o700 });
  const inside = join(await realpath(owner), "run");
  const digest = createHash("sha256").update(inside).digest("hex").slice(0, 20);
  // Not TMPDIR, which may be long too, and may differ between processes that have to meet.
  const folder = USABLE_FOLDER.test(inside) ? inside : `/tmp/modelbuilder-${digest}`;
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const stats = await lstat(folder);
  if (!stats.isDirectory() || stats.uid !== process.getuid?.()) {
    throw new UserError(
      "folder_not_private",
      `${folder} is not a folder of this user, so it cannot hold private sockets. Remove it, or run as its owner.`,
    );
  }
  if (stats.mode & 0o077) await chmod(folder, 0o700);
  return folder;
}

/** Whether a live process listens on this Unix socket. */
export function isListening(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy();
      resolve(true);
    });
    // A full backlog means that the listener is busy or frozen, not gone.
    socket.on("error", (error: NodeJS.ErrnoException) => resolve(error.code === "EAGAIN"));
  });
}
