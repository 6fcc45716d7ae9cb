// Installs the npm packages when they are missing. It runs before any of them exists, so it is plain JavaScript.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
// npm writes this last, so an interrupted install has none.
const receipt = join(root, "node_modules/.package-lock.json");
const claims = join(
  tmpdir(),
  `modelbuilder-npm-${createHash("sha256").update(root).digest("hex").slice(0, 16)}`,
);

/** @type {(path: string) => Record<string, {version?: string, optional?: boolean}>} */
const packagesIn = (path) => JSON.parse(readFileSync(path, "utf8")).packages;

/** @returns {boolean} */
function isInstalled() {
  if (!existsSync(receipt)) return false;
  const installed = packagesIn(receipt);
  return Object.entries(packagesIn(join(root, "package-lock.json"))).every(
    ([path, { version, optional }]) =>
      !path.includes("node_modules/") || optional || (installed[path] && installed[path].version === version),
  );
}

/** @type {(pid: number) => boolean} */
const isAlive = (pid) => {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
};

/**
 * Claims first and looks second, so that of two processes at most one goes on.
 * @type {(claim: string) => Promise<void>}
 */
const takeTurn = async (claim) => {
  mkdirSync(claims, { recursive: true });
  for (let tries = 0; ; tries++) {
    writeFileSync(claim, "");
    const rival = readdirSync(claims).find((pid) => Number(pid) !== process.pid && isAlive(Number(pid)));
    if (!rival) return;
    rmSync(claim);
    if (tries === 1) console.error(`Waiting for process ${rival}, which is installing the npm packages`);
    await sleep(200 + Math.random() * 300);
  }
};

if (!isInstalled()) {
  const claim = join(claims, String(process.pid));
  await takeTurn(claim);
  if (!isInstalled()) {
    console.error("Installing the npm packages");
    const verb = existsSync(receipt) ? ["install", "--no-save"] : ["ci"];
    // The npm that runs this script hands its own flags down, and the scripts would lead back here.
    const flags = [
      "--include=dev",
      "--no-global",
      "--no-dry-run",
      "--ignore-scripts",
      "--no-audit",
      "--no-fund",
    ];
    const npm = spawnSync("npm", [...verb, ...flags, "--prefix", root], {
      cwd: root,
      stdio: ["ignore", 2, 2],
    });
    process.exitCode = npm.status ?? 1;
  }
  rmSync(claim);
}
