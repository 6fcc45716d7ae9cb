import { readdir, realpath, rm } from "node:fs/promises";
import { join, relative } from "node:path";
import { UserError } from "@modelbuilder/contracts";

/**
 * The worker reads a task's files from outside the sandbox, where a link could lead it to what the task
 * cannot see, and a pipe could block it for ever. `root` is the one folder that a task cannot replace.
 */
export async function refuseSpecialFiles(scratch: string, root: string): Promise<void> {
  const expected = join(await realpath(root), relative(root, scratch));
  if ((await realpath(scratch).catch(() => null)) !== expected) {
    throw new UserError("unsafe_file", "The task moved or replaced its own folder.");
  }
  const found = await specialFiles(scratch);
  const [first] = found;
  if (!first) return;
  await Promise.all(found.map((path) => rm(path, { force: true })));
  const name = JSON.stringify(relative(scratch, first));
  throw new UserError(
    "unsafe_file",
    `The task left ${name}, a link or a special file. Write plain files only.`,
  );
}

async function specialFiles(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error: NodeJS.ErrnoException) => {
    // Another task of the same stage may be tidying up.
    if (error.code === "ENOENT") return [];
    throw error;
  });
  const found: string[] = [];
  for (const entry of entries) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) found.push(...(await specialFiles(path)));
    else if (!entry.isFile()) found.push(path);
  }
  return found;
}
