import { execFile } from "node:child_process";
import { readdir, readlink, realpath } from "node:fs/promises";
import { hostname } from "node:os";
import { dirname, join, relative, resolve } from "node:path";
import { promisify } from "node:util";
import type { Runtime } from "@modelbuilder/runtime";

/** Programs and libraries. Not all of /usr, where images often keep the application and its secrets. */
const SYSTEM = ["", "/usr", "/usr/local"].flatMap((root) =>
  ["bin", "sbin", "lib", "lib64", "libexec", "share"].map((name) => `${root}/${name}`),
);
const SYSTEM_SETTINGS = ["/etc/ld.so.cache", "/etc/alternatives", "/sys/devices/system/cpu"];
const NETWORK_SETTINGS = ["hosts", "resolv.conf", "nsswitch.conf", "ssl/certs"].map((name) => `/etc/${name}`);

export interface SandboxPlan {
  bwrap: string;
  runtime: Runtime;
  readable: string[];
  writable: string[];
  /** Hidden even where they lie inside a system folder. */
  secret: string[];
  network: boolean;
}

/** Java and Hadoop look up their user and their host. These stand in for the machine's own files. */
export function sandboxFiles(): Record<string, string> {
  const [uid, gid] = [process.getuid?.(), process.getgid?.()];
  return {
    "etc/passwd": `modelbuilder:x:${uid}:${gid}::/tmp:/bin/sh\n`,
    "etc/group": `modelbuilder:x:${gid}:\n`,
    "etc/hosts": `127.0.0.1 localhost ${hostname()}\n`,
  };
}

/** What goes before a command to run it in the sandbox. `folder` holds `tmp/` and the `sandboxFiles`. */
export async function sandboxCommand(plan: SandboxPlan, folder: string): Promise<string[]> {
  const javaSettings = (await readdir("/etc"))
    .filter((name) => /^java/.test(name))
    .map((name) => `/etc/${name}`);
  const system = [...SYSTEM, ...SYSTEM_SETTINGS, ...javaSettings, ...(plan.network ? NETWORK_SETTINGS : [])];
  const hidden = plan.secret.filter((path) => system.some((shown) => isInside(path, shown)));
  const own = [...(await runtimePaths(plan.runtime)), ...plan.readable].filter(
    (path) =>
      hidden.some((secret) => isInside(path, secret)) || !system.some((shown) => isInside(path, shown)),
  );
  const standIns = Object.keys(sandboxFiles()).filter((name) => !system.includes(`/${name}`));
  const mounts = [
    ["--bind", join(folder, "tmp"), "/tmp"],
    ...system.map((path) => ["--ro-bind-try", path, path]),
    ...standIns.map((name) => ["--ro-bind", join(folder, name), `/${name}`]),
    ...hidden.map((path) => ["--tmpfs", path]),
    ...outermost(own).map((path) => ["--ro-bind-try", path, path]),
    ...[...plan.writable, folder].map((path) => ["--bind", path, path]),
  ];
  return [
    plan.bwrap,
    ...["--unshare-all", "--die-with-parent", "--new-session", "--cap-drop", "ALL"],
    ...(plan.network ? ["--share-net"] : ["--hostname", "localhost"]),
    ...["--proc", "/proc", "--dev", "/dev"],
    ...mounts.flat(),
    ...["--remount-ro", "/", "--chdir", folder, "--"],
  ];
}

/** Null if Python starts behind `command`; otherwise what went wrong. */
export async function trySandbox(command: string[], python: string): Promise<string | null> {
  const [program = "", ...args] = command;
  try {
    await promisify(execFile)(program, [...args, python, "-I", "-c", "import py4j"], { env: {} });
    return null;
  } catch (error) {
    const said = (error as { stderr?: string }).stderr?.trim().split("\n").at(-1);
    return `bubblewrap does not work here (${said || "it gave no reason"})`;
  }
}

export function isInside(path: string, folder: string): boolean {
  const way = relative(folder, path);
  return way !== ".." && !way.startsWith("../");
}

/** Python's installation may be `~/.local` or the like, so only its programs and libraries are shown. */
async function runtimePaths(runtime: Runtime): Promise<string[]> {
  const links: string[] = [];
  for (let path: string | null = runtime.python; path; ) {
    links.push(path);
    const target: string | null = await readlink(path).catch(() => null);
    path = target && resolve(dirname(path), target);
  }
  const interpreters = [...links, await realpath(runtime.python)].filter(
    (path) => !isInside(path, runtime.venv),
  );
  const homes = [runtime.pythonHome, ...interpreters.map((path) => dirname(dirname(path)))];
  const libraries = homes.flatMap((home) => [join(home, "lib"), join(home, "lib64")]);
  return [runtime.venv, runtime.javaHome, runtime.sparkHome, ...interpreters.map(dirname), ...libraries];
}

function outermost(paths: string[]): string[] {
  const unique = [...new Set(paths)];
  return unique.filter((path) => !unique.some((other) => other !== path && isInside(path, other)));
}
