import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { readdir, readFile, rm } from "node:fs/promises";
import { createInterface } from "node:readline";
import { UserError } from "@modelbuilder/contracts";
import { EngineLostError } from "./errors.ts";
import type { Launch } from "./launch.ts";
import { type HostMessage, parseHostMessage, type TaskRequest } from "./protocol.ts";

const STOP_GRACE_MS = 2000;
/** The host gives up on a cancelled task's JVM well before this, unless it hangs itself. */
const CANCEL_DEADLINE_MS = 10_000;
const LOG_TAIL_LINES = 20;

export type Log = Record<"debug" | "info" | "warn", (fields: object, message: string) => void>;

export interface TaskHooks {
  signal?: AbortSignal;
  onOutput?(text: string): void;
  onProgress?(fraction: number): void;
}

interface Running extends TaskHooks {
  gentle: boolean;
  resolve(result: unknown): void;
  reject(error: Error): void;
}

/** One Python host with its JVM. The two end together. */
export class Host {
  /** Why it ended, once none of its processes is left. */
  readonly ended: Promise<string>;
  isReady = false;
  /** Set as soon as it is known that the host takes no more tasks. */
  endReason: string | null = null;
  jvmPid: number | null = null;
  jvmBytes: number | null = null;

  readonly #child: ChildProcessWithoutNullStreams;
  readonly #folder: string;
  readonly #log: Log;
  readonly #on: Record<"ready" | "bloated", () => void>;
  readonly #running = new Map<number, Running>();
  #logTail: string[] = [];
  #ranOutOfMemory = false;
  #wasShared = false;
  #lastId = 0;

  constructor(launch: Launch, log: Log, on: Record<"ready" | "bloated", () => void>) {
    const [program = "", ...args] = launch.command;
    this.#folder = launch.folder;
    this.#log = log;
    this.#on = on;
    // In a group of its own, Ctrl-C does not reach it while the worker drains. It ends when its input closes.
    this.#child = spawn(program, args, { cwd: launch.folder, env: launch.env, detached: true });
    this.#child.stdin.on("error", () => {});
    this.#child.on("error", (error) => this.#noteEnd(error.message));
    this.#child.on("exit", () => this.#kill());
    createInterface(this.#child.stdout).on("line", (line) => this.#receive(parseHostMessage(line)));
    createInterface(this.#child.stderr).on("line", (line) => this.#noteLog(line));
    this.ended = new Promise((resolve) => this.#child.on("close", resolve)).then(() => this.#finish());
  }

  async run(request: TaskRequest, hooks: TaskHooks): Promise<unknown> {
    hooks.signal?.throwIfAborted();
    const id = ++this.#lastId;
    let deadline: NodeJS.Timeout | undefined;
    const cancel = (): void => {
      this.#send({ type: "cancel", id });
      if (request.gentle) return;
      deadline = setTimeout(() => this.stop("a cancelled task did not stop"), CANCEL_DEADLINE_MS);
    };
    hooks.signal?.addEventListener("abort", cancel, { once: true });
    try {
      return await new Promise((resolve, reject) => {
        this.#send({ type: "run", id, ...request });
        this.#running.set(id, { ...hooks, gentle: request.gentle, resolve, reject });
      });
    } finally {
      clearTimeout(deadline);
      hooks.signal?.removeEventListener("abort", cancel);
    }
  }

  async stop(reason: string): Promise<void> {
    this.#noteEnd(reason);
    this.#child.stdin.end();
    const force = setTimeout(() => this.#kill(), STOP_GRACE_MS);
    await this.ended;
    clearTimeout(force);
  }

  #send(message: object): void {
    this.#child.stdin.write(`${JSON.stringify(message)}\n`);
  }

  #receive(message: HostMessage | null): void {
    switch (message?.type) {
      case "ready":
        void this.#becomeReady(message.pid);
        break;
      case "memory":
        this.jvmBytes = message.bytes;
        break;
      case "bloated":
        this.#on.bloated();
        break;
      case "ending":
        this.#noteEnd(message.reason);
        break;
      case "output":
        this.#running.get(message.id)?.onOutput?.(message.text);
        break;
      case "progress":
        this.#running.get(message.id)?.onProgress?.(message.fraction);
        break;
      case "done":
        this.#settle(message);
        break;
    }
  }

  #settle({ id, result, lost, error }: Extract<HostMessage, { type: "done" }>): void {
    const task = this.#running.get(id);
    if (lost) task?.reject(new EngineLostError(lost, this.#isShared()));
    else if (error) {
      if (error.trace) this.#log.warn({ trace: error.trace }, `An engine task failed: ${error.message}`);
      task?.reject(new UserError(error.code, error.message, { line: error.line ?? undefined }));
    } else task?.resolve(result);
    this.#running.delete(id);
  }

  async #becomeReady(pidInside: number): Promise<void> {
    this.jvmPid = (await findJvm(this.#folder)) ?? pidInside;
    this.isReady = true;
    this.#on.ready();
  }

  #isShared(): boolean {
    return [...this.#running.values()].filter((task) => !task.gentle).length > 1;
  }

  #noteLog(line: string): void {
    this.#log.debug({ line }, "Engine output");
    this.#ranOutOfMemory ||= line.startsWith("Terminating due to java.lang.OutOfMemoryError");
    if (/^\S/.test(line)) this.#logTail = [...this.#logTail, line.slice(0, 500)].slice(-LOG_TAIL_LINES);
  }

  #noteEnd(reason: string): void {
    if (this.endReason) return;
    this.endReason = reason;
    // Counted now: the task that brought the JVM down may still deliver a result.
    this.#wasShared = this.#isShared();
  }

  #kill(): void {
    this.#noteEnd("the engine's host process was killed");
    try {
      if (this.#child.pid) process.kill(-this.#child.pid, "SIGKILL");
    } catch {
      // The group is empty already.
    }
  }

  async #finish(): Promise<string> {
    await rm(this.#folder, { recursive: true, force: true, maxRetries: 3 }).catch(() => {});
    let reason = this.#ranOutOfMemory ? "the JVM ran out of memory" : `${this.endReason}`;
    if (!this.isReady && this.#logTail.length) reason += `; it last said: ${this.#logTail.at(-1)}`;
    for (const task of this.#running.values()) task.reject(this.#lossError(reason));
    return reason;
  }

  #lossError(reason: string): Error {
    if (!this.isReady) return new EngineLostError(`The engine could not start: ${reason}.`, false);
    if (!this.#ranOutOfMemory || this.#wasShared) {
      return new EngineLostError(`The engine was lost: ${reason}.`, this.#wasShared);
    }
    return new UserError("out_of_memory", "Spark ran out of memory. Use less data, or raise ENGINE_HEAP_MB.");
  }
}

/** Inside the sandbox the JVM has another id. From outside it is known by the folder in its command. */
async function findJvm(folder: string): Promise<number | undefined> {
  const pids = (await readdir("/proc").catch(() => [])).filter((name) => /^\d+$/.test(name));
  for (const pid of pids) {
    const command = await readFile(`/proc/${pid}/cmdline`, "utf8").catch(() => "");
    if (command.includes(`\0-Djava.io.tmpdir=${folder}\0`)) return Number(pid);
  }
  return undefined;
}
