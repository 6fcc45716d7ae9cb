import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** Contents by path, relative to the folder that they belong in. */
export type Files = Map<string, Uint8Array | string>;

const NOT_SOURCE = new Set(["node_modules", "dist", "test", ".turbo"]);

/** The files at or under a path, relative to `base` as that path is. */
export function filesUnder(base: string, path: string, skipped = new Set<string>()): string[] {
  const full = join(base, path);
  if (!existsSync(full)) return [];
  if (!statSync(full).isDirectory()) return [path];
  return readdirSync(full)
    .filter((name) => !skipped.has(name))
    .sort()
    .flatMap((name) => filesUnder(base, join(path, name), skipped));
}

export function readFolder(folder: string): Files {
  return new Map(filesUnder(folder, ".").map((path) => [path, readFileSync(join(folder, path))]));
}

export function workspaces(): string[] {
  return ["apps", "packages"]
    .flatMap((group) => readdirSync(join(ROOT, group)).map((name) => `${group}/${name}`))
    .filter((folder) => existsSync(join(ROOT, folder, "package.json")));
}

/** Changes when a file among these sources is changed, added, renamed or removed. */
export function fingerprint(sources: string[]): string {
  const hash = createHash("sha256");
  for (const path of sources.flatMap((source) => filesUnder(ROOT, source, NOT_SOURCE))) {
    hash.update(`\0${path}\0`).update(readFileSync(join(ROOT, path)));
  }
  return hash.digest("hex");
}
