import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Files, filesUnder } from "./files.ts";

const STAMP = ".build.json";
const IGNORE = ".npmignore";
const KEEP_MS = 24 * 3600 * 1000;

interface Stamp {
  fingerprint: string;
  files: string[];
}

function readStamp(folder: string): Stamp | undefined {
  const path = join(folder, STAMP);
  return existsSync(path) ? (JSON.parse(readFileSync(path, "utf8")) as Stamp) : undefined;
}

function replace(path: string, contents: Uint8Array | string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.new`, contents);
  renameSync(`${path}.new`, path);
}

export function isCurrent(folder: string, fingerprint: string): boolean {
  const stamp = readStamp(folder);
  return stamp?.fingerprint === fingerprint && stamp.files.every((path) => existsSync(join(folder, path)));
}

/**
 * Writes a build into a folder that running processes and open pages may still load from. They ask for chunks
 * by hashed names, so the chunks of earlier builds stay for a while, but out of the npm package.
 */
export function publish(folder: string, files: Files, fingerprint: string): void {
  const previous = readStamp(folder)?.files ?? [];
  // Entries lie at the top and go last, when all that they import is there.
  const isEntry = (path: string): number => Number(!path.includes("/"));
  for (const [path, contents] of [...files].sort(([a], [b]) => isEntry(a) - isEntry(b))) {
    replace(join(folder, path), contents);
  }
  const unpacked = [STAMP];
  for (const path of filesUnder(folder, ".", new Set([STAMP, IGNORE]))) {
    if (files.has(path)) continue;
    const isRecent = Date.now() - statSync(join(folder, path)).mtimeMs < KEEP_MS;
    if (isRecent || previous.includes(path)) unpacked.push(path);
    else rmSync(join(folder, path));
  }
  replace(join(folder, IGNORE), unpacked.map((path) => `/${path}\n`).join(""));
  replace(join(folder, STAMP), JSON.stringify({ fingerprint, files: [...files.keys()] } satisfies Stamp));
}
