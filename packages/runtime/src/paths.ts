import { accessSync, constants, existsSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, isAbsolute, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Config } from "@modelbuilder/contracts";

/** A folder that both the checkout and the installed package have, and that nothing between has. */
const LANDMARK = "packages/runtime/requirements";

/** A path inside the checkout or the installed package, whether this runs from source or from dist/. */
export function productPath(relative: string): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, LANDMARK))) {
    if (folder === dirname(folder))
      throw new Error(`The installation is incomplete: ${LANDMARK} is missing.`);
    folder = dirname(folder);
  }
  return join(folder, relative);
}

function userFolder(variable: string, linux: string, mac: string): string {
  const base = process.env[variable] || join(homedir(), process.platform === "darwin" ? mac : linux);
  return join(base, "modelbuilder");
}

/** Where the embedded stores keep their data. */
export function homeDir(config: Config): string {
  return resolve(
    config.MODELBUILDER_HOME ?? userFolder("XDG_DATA_HOME", ".local/share", "Library/Application Support"),
  );
}

/** Where Spark, Java and the servers are installed. Everything in it can be installed again. */
export function cacheDir(config: Config): string {
  return resolve(config.MODELBUILDER_CACHE ?? userFolder("XDG_CACHE_HOME", ".cache", "Library/Caches"));
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Every program on PATH with one of these names, in the order of the names. */
export function findOnPath(...names: string[]): string[] {
  const folders = (process.env.PATH ?? "").split(delimiter).filter((folder) => isAbsolute(folder));
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).filter(isExecutable);
}
