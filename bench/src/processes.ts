import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

const LINES_KEPT = 30;

export interface Started {
  pid: number;
  /** Its exit code. */
  ended: Promise<number | null>;
  isRunning(): boolean;
  lastLines(): string;
  stop(): Promise<void>;
}

const running = new Set<Started>();

/** `onLine` gets its standard output, and `onLog` its standard error. */
export async function start(
  [program, ...args]: [string, ...string[]],
  options: { env: NodeJS.ProcessEnv; cwd?: string; onLine?(line: string): void; onLog?(line: string): void },
): Promise<Started> {
  const child = spawn(program, args, {
    env: options.env,
    cwd: options.cwd,
    stdio: ["ignore", "pipe", "pipe"],
  });
  await once(child, "spawn");
  const last: string[] = [];
  for (const stream of [child.stdout, child.stderr]) {
    createInterface(stream).on("line", (line) => {
      if (last.push(line) > LINES_KEPT) last.shift();
      (stream === child.stdout ? options.onLine : options.onLog)?.(line);
    });
  }
  const started: Started = {
    pid: child.pid as number,
    ended: once(child, "close").then(([code]) => {
      running.delete(started);
      return code;
    }),
    isRunning: () => running.has(started),
    lastLines: () => last.join("\n"),
    async stop(): Promise<void> {
      // On this signal Python runs its `finally` blocks too.
      child.kill("SIGINT");
      await started.ended;
    },
  };
  running.add(started);
  return started;
}

/** Stops whatever was started here and still runs, the latest first. */
export async function stopAll(): Promise<void> {
  for (const started of [...running].reverse()) await started.stop();
}
