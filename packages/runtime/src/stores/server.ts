import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "@modelbuilder/contracts";
import type { Say } from "../install/once.ts";
import { isListening } from "../sockets.ts";
import { lastLines, spawnTethered } from "../tether.ts";

export interface ServerPlan {
  title: string;
  command: string[];
  socket: string;
  logFile: string;
  /** Whether it takes requests, which may be later than it listens. */
  isReady(): Promise<boolean>;
  /** What it logs when an earlier server still holds its data. */
  busy?: RegExp;
}

const POLL_MS = 25;
const STOP_MS = 30_000;
const RESTART_MS = { first: 200, longest: 10_000 };

function isRunning(child: ChildProcess): boolean {
  return child.exitCode === null && child.signalCode === null;
}

/** One embedded server, kept running until `stop()`. Its owner holds the lock on the home. */
export class Server {
  readonly #plan: ServerPlan;
  readonly #pidFile: string;
  readonly #say: Say;
  #child: ChildProcess | undefined;
  #stopped = false;

  constructor(plan: ServerPlan, say: Say) {
    this.#plan = plan;
    this.#pidFile = plan.socket.replace(/sock$/, "pid");
    this.#say = say;
  }

  async start(): Promise<void> {
    const { title, logFile, busy } = this.#plan;
    const deadline = Date.now() + STOP_MS;
    await this.#endPredecessor(deadline);
    while (!this.#stopped) {
      const child = this.#spawn();
      while (isRunning(child) && !(await this.#plan.isReady())) await sleep(POLL_MS);
      if (isRunning(child)) {
        child.once("exit", (code, signal) => void this.#restart(signal ?? `exit code ${code}`));
        return;
      }
      const log = readFileSync(logFile, "utf8");
      if (!busy?.test(log) || Date.now() > deadline) {
        throw new UserError(
          "store_failed",
          `${title} did not start. The end of ${logFile}:\n${lastLines(log)}`,
        );
      }
      await sleep(250);
    }
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    const child = this.#child;
    if (!child) return;
    if (isRunning(child)) {
      const force = setTimeout(() => child.kill("SIGKILL"), STOP_MS);
      child.kill("SIGTERM");
      await once(child, "exit");
      clearTimeout(force);
    }
    for (const file of [this.#pidFile, this.#plan.socket]) rmSync(file, { force: true });
  }

  #spawn(): ChildProcess {
    const { command, logFile } = this.#plan;
    if (existsSync(logFile)) renameSync(logFile, `${logFile}.1`);
    const output = openSync(logFile, "a", 0o600);
    // Redis refuses to start in a locale that the system lacks.
    this.#child = spawnTethered(command, { output, env: { ...process.env, LC_ALL: "C" } });
    closeSync(output);
    writeFileSync(this.#pidFile, String(this.#child.pid));
    return this.#child;
  }

  /** The server of a killed owner may still be on its way out, and two must never share the data. */
  async #endPredecessor(deadline: number): Promise<void> {
    const { title, socket } = this.#plan;
    if (!(await isListening(socket))) return;
    // The id is trusted only because the socket answers: otherwise it may belong to anything by now.
    try {
      const pid = Number(readFileSync(this.#pidFile, "utf8"));
      if (pid > 1) process.kill(pid, "SIGTERM");
    } catch {
      // It has just ended by itself.
    }
    while (await isListening(socket)) {
      if (Date.now() > deadline) {
        throw new UserError("store_failed", `An earlier ${title} still listens on ${socket}. End it first.`);
      }
      await sleep(POLL_MS);
    }
  }

  async #restart(cause: string): Promise<void> {
    if (this.#stopped) return;
    this.#say(`${this.#plan.title} ended (${cause}); starting it again`);
    for (let wait = RESTART_MS.first; !this.#stopped; wait = Math.min(wait * 2, RESTART_MS.longest)) {
      await sleep(wait, undefined, { ref: wait < 1000 });
      try {
        return await this.start();
      } catch (error) {
        if (!this.#stopped) this.#say((error as Error).message);
      }
    }
  }
}
