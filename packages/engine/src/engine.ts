import { mkdtemp, rm } from "node:fs/promises";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Config, type EngineStatus, isClusterMaster, UserError } from "@modelbuilder/contracts";
import type { Runtime } from "@modelbuilder/runtime";
import { EngineLostError } from "./errors.ts";
import { abortable, Gate } from "./gate.ts";
import { Host, type Log, type TaskHooks } from "./host.ts";
import { prepareLaunch, type Setup, setUp } from "./launch.ts";
import type { TaskNeeds } from "./protocol.ts";
import { isInside } from "./sandbox.ts";
import { refuseSpecialFiles } from "./scratch.ts";

const MAX_RESTART_DELAY_MS = 10_000;
const WARM_UP_ROUNDS = 6;
const STOPPED = "the engine was stopped";

export interface EngineOptions {
  config: Config;
  runtime: Runtime;
  /** Tasks can write below its `scratch` folder and read below `cache`. `engine` is for temporary files. */
  workDir: string;
  log: Log;
  onRestart?(reason: string): void;
  /** More folders with a `modelbuilder_engine` folder of task modules in them. */
  taskFolders?: string[];
}

export interface RunOptions extends TaskHooks, TaskNeeds {
  scratch: string;
  /** Waits for the other tasks to end, and keeps later ones waiting. */
  alone?: boolean;
}

/** Keeps one JVM warm, replaces it when need be, and runs tasks on it. */
export class Engine {
  readonly cores: number;
  readonly isCluster: boolean;
  readonly taskMemoryBytes: number;

  readonly #options: EngineOptions;
  readonly #setup: Setup;
  readonly #gate = new Gate();
  readonly #stopping = new AbortController();
  /** The host that is running or about to. */
  #next: Promise<Host>;
  #host: Host | null = null;
  #warmUp: AbortController | null = null;
  #tasks = 0;
  #restarts = 0;
  #failedStarts = 0;

  /** Does not wait for the JVM. Throws a UserError for a bad setting, or a required sandbox that fails. */
  static async start(options: EngineOptions): Promise<Engine> {
    const setup = await setUp(options.config, options.runtime, options.workDir, options.taskFolders ?? []);
    if (setup.noSandboxReason) {
      options.log.warn({}, `Users' code runs without a sandbox: ${setup.noSandboxReason}.`);
    }
    return new Engine(options, setup);
  }

  private constructor(options: EngineOptions, setup: Setup) {
    this.#options = options;
    this.#setup = setup;
    this.cores = setup.sizing.cores;
    this.taskMemoryBytes = setup.sizing.taskMemoryMb * 1024 ** 2;
    this.isCluster = isClusterMaster(setup.master);
    this.#next = this.#launch();
  }

  /** Runs `module:function` of the Python package. An aborted run rejects once its work has stopped. */
  async run<T>(task: string, input: object, options: RunOptions): Promise<T> {
    const { signal, rows = 0, alone = false, spark = true, threads = null, background = false } = options;
    const [scratch, root] = [resolve(options.scratch), join(this.#setup.workDir, "scratch")];
    if (!isInside(scratch, root)) throw new Error(`A task's scratch folder must be inside ${root}.`);
    this.#tasks++;
    this.#warmUp?.abort();
    try {
      const result = await this.#gate.pass(alone, signal, async () => {
        let host = await abortable(this.#next, signal);
        while (host.endReason) {
          if (this.#stopping.signal.aborted)
            throw new EngineLostError(`The task did not run: ${STOPPED}.`, true);
          host = await abortable(
            host.ended.then(() => this.#next),
            signal,
          );
        }
        const began = Date.now();
        return host
          .run({ task, input, scratch, rows, spark, threads, background, gentle: false }, options)
          .finally(() => this.#options.log.debug({ task, ms: Date.now() - began }, "Engine task ended"));
      });
      signal?.throwIfAborted();
      await refuseSpecialFiles(scratch, root);
      return result as T;
    } catch (error) {
      throw signal?.aborted ? signal.reason : error;
    } finally {
      this.#tasks--;
    }
  }

  status(): EngineStatus {
    const host = this.#host?.endReason ? null : this.#host;
    const running = this.#warmUp ? "warming" : "ready";
    return {
      state: this.#stopping.signal.aborted ? "stopped" : host?.isReady ? running : "starting",
      master: this.#setup.master,
      restarts: this.#restarts,
      pid: host?.jvmPid ?? null,
      memory_bytes: host?.jvmBytes ?? null,
      sandbox: this.#setup.sandbox !== null,
      sandbox_reason: this.#setup.noSandboxReason,
    };
  }

  /** Ends every process. Tasks that still run reject with an EngineLostError. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    const host = await this.#next.catch(() => null);
    await host?.stop(STOPPED);
  }

  #launch(): Promise<Host> {
    const launched = this.#startHost();
    launched
      .then(
        async (host) => [await host.ended, host.isReady] as const,
        (error: Error) => [error.message, false] as const,
      )
      .then(([reason, wasReady]) => this.#replace(reason, wasReady));
    return launched;
  }

  async #startHost(): Promise<Host> {
    const delay = Math.min(MAX_RESTART_DELAY_MS, 500 * (2 ** this.#failedStarts - 1));
    const launch = await sleep(delay, undefined, { signal: this.#stopping.signal })
      .then(() => prepareLaunch(this.#setup))
      .catch((error: NodeJS.ErrnoException) => {
        if (error.code === "ENOSPC") throw new UserError("disk_full", "The worker's disk is full.");
        throw new EngineLostError(`The engine could not start: ${error.message}`, false);
      });
    const host: Host = new Host(launch, this.#options.log, {
      ready: () => void this.#warm(host),
      // The tasks that are running finish first, and later ones wait for the new JVM.
      bloated: () => void this.#gate.pass(true, undefined, () => host.stop("the JVM was bloated")),
    });
    this.#host = host;
    return host;
  }

  #replace(reason: string, wasReady: boolean): void {
    if (this.#stopping.signal.aborted) return;
    this.#failedStarts = wasReady ? 0 : this.#failedStarts + 1;
    this.#restarts++;
    this.#next = this.#launch();
    this.#options.log.warn({}, `Starting a new engine: ${reason}.`);
    this.#options.onRestart?.(reason);
  }

  /** A real task warms the JVM just as well, so the first one ends this for good. */
  async #warm(host: Host): Promise<void> {
    // On a cluster it would take cores from other workers' real tasks.
    if (!this.#options.config.ENGINE_WARM_UP || this.isCluster || this.#tasks > 0) return;
    this.#warmUp = new AbortController();
    const { signal } = this.#warmUp;
    let scratch: string | undefined;
    try {
      scratch = await mkdtemp(join(this.#setup.workDir, "scratch", "warm-up-"));
      await host.run(
        {
          task: "host.warm_up:run",
          input: { rounds: WARM_UP_ROUNDS },
          scratch,
          rows: 0,
          spark: true,
          threads: null,
          background: true,
          gentle: true,
        },
        { signal },
      );
    } catch (error) {
      if (!signal.aborted && !host.endReason) this.#options.log.warn({ err: error }, "The warm-up failed.");
    } finally {
      if (scratch) await rm(scratch, { recursive: true, force: true }).catch(() => {});
      this.#warmUp = null;
    }
  }
}
