import { mkdtemp, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Host, Log } from "./host.ts";

const WARM_UP_ROUNDS = 6;
/** The stages of one job follow each other more closely than this. */
const IDLE_MS = 2000;

interface WarmerOptions {
  /** Whether to start a JVM that no task has asked for. */
  startsJvm: boolean;
  warmsUp: boolean;
  scratchRoot: string;
  /** The live host, if there is one. */
  host(): Host | null;
  log: Log;
}

/** Starts the JVM and warms it up, while the worker has nothing else to do. */
export class Warmer {
  readonly #options: WarmerOptions;
  #timer: NodeJS.Timeout | undefined;
  #warmUp: AbortController | null = null;
  #roundsLeft = 0;
  #busy = 0;

  constructor(options: WarmerOptions) {
    this.#options = options;
  }

  get isWarming(): boolean {
    return this.#warmUp !== null;
  }

  /** Interrupts the warm-up for real work. It goes on once there has been none for a while. */
  async giveWayTo<T>(work: () => Promise<T>): Promise<T> {
    this.#busy++;
    this.#warmUp?.abort();
    try {
      return await work();
    } finally {
      if (--this.#busy === 0) this.goOnIn(IDLE_MS);
    }
  }

  noteNewJvm(): void {
    this.#roundsLeft = this.#options.warmsUp ? WARM_UP_ROUNDS : 0;
    this.goOn();
  }

  /** A real Spark task warms the JVM just as well. */
  noteSparkTask(): void {
    this.#roundsLeft = 0;
  }

  goOnIn(ms: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.goOn(), ms).unref();
  }

  goOn(): void {
    const host = this.#options.host();
    if (!host || this.#busy > 0 || this.#warmUp) return;
    if (this.#options.startsJvm) host.startJvm();
    if (host.jvm?.isReady && this.#roundsLeft > 0) void this.#warm(host);
  }

  async #warm(host: Host): Promise<void> {
    this.#warmUp = new AbortController();
    const { signal } = this.#warmUp;
    const { jvm } = host;
    let scratch: string | undefined;
    try {
      scratch = await mkdtemp(join(this.#options.scratchRoot, "warm-up-"));
      const needs = { rows: 0, spark: true, threads: null, background: true, alone: false, gentle: true };
      await host.run(
        { task: "host.warm_up:run", input: { rounds: this.#roundsLeft }, scratch, ...needs },
        { signal, onProgress: () => this.#roundsLeft-- },
      );
    } catch (error) {
      if (!signal.aborted && !host.endReason && host.jvm === jvm) {
        this.#options.log.warn({ err: error }, "The warm-up failed.");
      }
    } finally {
      if (!signal.aborted && host.jvm === jvm) this.#roundsLeft = 0;
      if (scratch) await rm(scratch, { recursive: true, force: true }).catch(() => {});
      this.#warmUp = null;
      this.goOnIn(IDLE_MS);
    }
  }
}
