import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "@modelbuilder/contracts";

/** What a child tells its parent, once. */
export type StartMessage = { started: true; url?: string } | { started: false; reason: string };

interface ChildOptions {
  /** The module to run and its arguments. */
  command: [string, ...string[]];
  title: string;
  /** Read at each start, so that a change holds for the next. */
  env: NodeJS.ProcessEnv;
  output: "inherit" | number;
  /** The child loads its code meanwhile, and waits for a message that this has settled well. */
  storesReady: Promise<void>;
  say(line: string): void;
}

const RESTART_MS = { first: 250, longest: 15_000 };
/** A child that lived this long was not in a loop of crashes. */
const STEADY_MS = 30_000;

/** A gateway or worker in a process of its own. Once it has started, it is started again whenever it ends. */
export class Child {
  readonly #options: ChildOptions;
  #process: ChildProcess | undefined;
  #stopped = false;
  #pauseMs = RESTART_MS.first;

  constructor(options: ChildOptions) {
    this.#options = options;
  }

  /** Gives the address that it listens on, if any. */
  async start(): Promise<string | undefined> {
    const { command, title, env, output, storesReady } = this.#options;
    const [module, ...args] = command;
    // Detached, so that Ctrl-C reaches the parent alone, which stops things in order.
    const child = fork(module, args, {
      env: { ...env, MODELBUILDER_SUPERVISED: "1" },
      detached: true,
      stdio: ["ignore", output, output, "ipc"],
    });
    this.#process = child;
    // If the child has ended by then, that is reported below, and the stores' failure by the caller.
    storesReady.then(() => child.send("stores_ready", () => {})).catch(() => {});
    const ended = once(child, "close").then(([code, signal]) => String(signal ?? `exit code ${code}`));
    const message = await Promise.race([
      once(child, "message").then(([first]) => first as StartMessage),
      ended.then((cause): StartMessage => ({ started: false, reason: `It ended with ${cause}.` })),
    ]);
    if (!message.started) {
      await ended;
      throw new UserError("start_failed", `The ${title} did not start. ${message.reason}`);
    }
    const startedAt = Date.now();
    void ended.then((cause) => this.#restart(cause, Date.now() - startedAt));
    return message.url;
  }

  /** Lets it drain, and kills it if that takes longer than `deadlineMs`. */
  async stop(deadlineMs: number): Promise<void> {
    this.#stopped = true;
    const child = this.#process;
    if (!child || child.exitCode !== null || child.signalCode !== null) return;
    const force = setTimeout(() => child.kill("SIGKILL"), deadlineMs);
    child.kill("SIGTERM");
    await once(child, "exit");
    clearTimeout(force);
  }

  async #restart(cause: string, livedMs: number): Promise<void> {
    const { title, say } = this.#options;
    if (livedMs > STEADY_MS) this.#pauseMs = RESTART_MS.first;
    let news = `The ${title} ended (${cause}); starting it again`;
    while (!this.#stopped) {
      say(news);
      await sleep(this.#pauseMs);
      this.#pauseMs = Math.min(this.#pauseMs * 2, RESTART_MS.longest);
      try {
        if (!this.#stopped) await this.start();
        return;
      } catch (error) {
        news = (error as Error).message;
      }
    }
  }
}
