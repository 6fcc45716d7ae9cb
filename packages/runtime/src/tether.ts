import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";

/**
 * The shell becomes the program, and leaves a watcher on a pipe from us. The pipe closes when we end, even by
 * `kill -9`, and the watcher then ends the program's whole process group.
 */
const TETHER = 'exec 3<&0; (read -r _ <&3; kill 0) >/dev/null 2>&1 & exec "$@" </dev/null 3<&-';

/** Starts a program that cannot outlive this process. Ctrl-C does not reach it, so we choose when it stops. */
export function spawnTethered(
  command: string[],
  options: { output: "pipe" | number; env?: NodeJS.ProcessEnv },
): ChildProcess {
  return spawn("/bin/sh", ["-c", TETHER, "sh", ...command], {
    stdio: ["pipe", options.output, options.output],
    detached: true,
    env: options.env,
  });
}

export interface Outcome {
  ok: boolean;
  stdout: string;
  stderr: string;
}

export async function run(command: string[], env?: NodeJS.ProcessEnv): Promise<Outcome> {
  const child = spawnTethered(command, { output: "pipe", env });
  const text = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream]?.setEncoding("utf8").on("data", (chunk: string) => {
      text[stream] += chunk;
    });
  }
  const [code] = await once(child, "close");
  return { ok: code === 0, ...text };
}

export function lastLines(text: string): string {
  return text.trim().split("\n").slice(-8).join("\n");
}
