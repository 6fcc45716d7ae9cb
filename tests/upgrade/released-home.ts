import { createHash } from "node:crypto";
import { cp, readFile, rm } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { newHome } from "../support/service.ts";
import { fill, type Recorded } from "./fill.ts";
import { fillOnce, installRelease } from "./release.ts";

const FILLERS = ["answers.ts", "fill.ts", "release.ts", "work.ts"];

/** So that a kept home is never taken for one that other requests would have filled. */
async function fillersDigest() {
  const hash = createHash("sha256");
  for (const name of FILLERS) hash.update(await readFile(new URL(name, import.meta.url)));
  return hash.digest("hex").slice(0, 10);
}

/**
 * A home that the release has filled and left, with its answers. The home itself is never opened: `copy` gives one
 * to upgrade. `remove` deletes the copies, and the original unless MODELBUILDER_TEST_RELEASED_HOME keeps it.
 */
export async function releasedHome() {
  const root = await installRelease();
  const kept = process.env.MODELBUILDER_TEST_RELEASED_HOME;
  const folder = kept ? resolve(kept, await fillersDigest()) : await newHome();
  const temporary = kept ? [] : [folder];
  const remove = async () => {
    for (const path of temporary) await rm(path, { recursive: true, force: true });
  };
  const content = await fillOnce(folder, (empty) => fill(root, empty)).catch(async (error) => {
    await remove();
    throw error;
  });
  return {
    /** Where the release is installed. */
    root,
    recorded: JSON.parse(await readFile(join(content, "recorded.json"), "utf8")) as Recorded,
    async copy() {
      const home = await newHome();
      temporary.push(home);
      // `run` holds sockets, which cannot be copied.
      await cp(join(content, "home"), home, { recursive: true, filter: (path) => basename(path) !== "run" });
      return home;
    },
    remove,
  };
}
export type ReleasedHome = Awaited<ReturnType<typeof releasedHome>>;
