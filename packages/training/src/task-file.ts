import { lstat } from "node:fs/promises";
import { basename, join } from "node:path";
import { UserError } from "@modelbuilder/contracts";

/** The path of a file that a task wrote. A user's code may have left a link there that leads out of the sandbox. */
export async function taskFile(scratch: string, name: string): Promise<string> {
  const path = join(scratch, basename(name));
  if ((await lstat(path)).isFile()) return path;
  throw new UserError("invalid_output", `The user's code replaced ${name}. It must leave that file alone.`);
}
