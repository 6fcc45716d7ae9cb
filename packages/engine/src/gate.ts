interface Claim {
  alone: boolean;
  spark: boolean;
}

interface Ticket extends Claim {
  admit(): void;
}

/** A Spark task runs alone to show whether it kills the JVM, in which tasks without Spark have no part. */
const excludes = (one: Claim, other: Claim): boolean => one.alone && (other.spark || !one.spark);

/** Lets tasks in together or alone, in order of arrival, so that one that must be alone is not starved. */
export class Gate {
  readonly #inside = new Set<Ticket>();
  readonly #waiting = new Set<Ticket>();

  async pass<T>(claim: Claim, signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    signal?.throwIfAborted();
    const ticket: Ticket = { ...claim, admit: () => {} };
    try {
      await abortable(
        new Promise<void>((resolve) => {
          ticket.admit = resolve;
          this.#waiting.add(ticket);
          this.#admit();
        }),
        signal,
      );
      return await work();
    } finally {
      this.#waiting.delete(ticket);
      this.#inside.delete(ticket);
      this.#admit();
    }
  }

  #admit(): void {
    const ahead = [...this.#inside];
    for (const next of this.#waiting) {
      const mustWait = ahead.some((other) => excludes(other, next) || excludes(next, other));
      ahead.push(next);
      if (mustWait) continue;
      this.#waiting.delete(next);
      this.#inside.add(next);
      next.admit();
    }
  }
}

/** Stops waiting for `promise` when `signal` is aborted. */
export function abortable<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort, { once: true });
    promise.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}
