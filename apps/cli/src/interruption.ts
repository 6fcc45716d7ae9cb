import { constants } from "node:os";

export class Interrupted extends Error {
  /** As a shell reports a death by this signal. */
  readonly exitCode: number;

  constructor(signal: NodeJS.Signals) {
    super(`Interrupted by ${signal}`);
    this.exitCode = 128 + constants.signals[signal];
  }
}

/** npm passes on a Ctrl-C that the terminal has delivered already. */
const ECHO_MS = 500;

let diverted: (() => void) | undefined;

/** Gives the next Ctrl-C to `handler`, so that only the one after it interrupts. Returns what undoes this. */
export function divertCtrlC(handler: () => void): () => void {
  diverted = handler;
  return () => {
    diverted = undefined;
  };
}

/** Aborts on Ctrl-C, SIGTERM or a closed terminal. A second Ctrl-C ends the process, and with it its children. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  let firstAt: number | undefined;
  let divertedAt = 0;
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(name, () => {
      if (name === "SIGINT" && diverted && !controller.signal.aborted) {
        diverted();
        diverted = undefined;
        divertedAt = Date.now();
      }
      if (name === "SIGINT" && Date.now() - divertedAt <= ECHO_MS) return;
      const reason = new Interrupted(name);
      firstAt ??= Date.now();
      if (name === "SIGINT" && Date.now() - firstAt > ECHO_MS) process.exit(reason.exitCode);
      controller.abort(reason);
    });
  }
  return controller.signal;
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener("abort", () => resolve(), { once: true });
  });
}

/** Stops waiting for work that takes no signal. Only for work whose processes end with ours. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(signal.reason);
    if (signal.aborted) onAbort();
    signal.addEventListener("abort", onAbort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", onAbort));
  });
}
