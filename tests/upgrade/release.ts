import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { loadConfig } from "@modelbuilder/contracts";
import { cacheDir, productPath } from "@modelbuilder/runtime";
import { withLock } from "../../packages/runtime/src/lock.ts";
import { outputOf, runProgram } from "../support/command.ts";

/** The commit whose users were promised that their programs and their stored data go on working. */
export const RELEASED_COMMIT = "6123d4361f75e6a294824efcf60958ef43a81f6a";

const checkout = productPath(".");

/** False in a shallow clone, and in a copy of the sources without git. */
export const hasRelease =
  spawnSync("git", ["cat-file", "-e", `${RELEASED_COMMIT}^{commit}`], { cwd: checkout }).status === 0;

/** Runs `fill` on an empty folder inside `folder`, unless an earlier run got to its end. Gives that inner folder. */
export function fillOnce(folder: string, fill: (content: string) => Promise<void>) {
  const [content, done] = [join(folder, "content"), join(folder, "done")];
  const onWait = () => console.error(`Waiting for another process that is filling ${folder}`);
  return withLock(folder, onWait, async () => {
    if (existsSync(done)) return content;
    await rm(content, { recursive: true, force: true });
    await mkdir(content);
    await fill(content);
    await writeFile(done, "");
    return content;
  });
}

/** The root of the released commit, installed and built in the cache. */
export function installRelease() {
  const folder = join(cacheDir(loadConfig(process.env)), `release-${RELEASED_COMMIT.slice(0, 7)}`);
  return fillOnce(folder, async (root) => {
    const archive = join(folder, "sources.tar");
    await outputOf(runProgram("git", ["archive", "--output", archive, RELEASED_COMMIT], { cwd: checkout }));
    await outputOf(runProgram("tar", ["-xf", archive, "-C", root]));
    await rm(archive);
    const flags = ["--include=dev", "--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund"];
    await outputOf(runProgram("npm", ["ci", ...flags, "--prefix", root], { cwd: root }));
    await outputOf(runProgram("npm", ["run", "build", "--prefix", root], { cwd: root }));
  });
}

/** What `import "modelbuilder/client"`, for the entry `./client`, gives a user of the package at `root`. */
export async function importEntry(root: string, entry: string) {
  const { exports } = JSON.parse(await readFile(join(root, "package.json"), "utf8"));
  return import(pathToFileURL(join(root, exports[entry].default)).href);
}
