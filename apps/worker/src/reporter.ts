import type { Attempt } from "@modelbuilder/store";
import type { Services } from "./context.ts";

const FLUSH_MS = 300;

/** Passes an attempt's progress and printed output on to its job, in order and a few times a second at most. */
export class Reporter {
  private text = "";
  private progress: number | null = null;
  private timer: NodeJS.Timeout | undefined;
  private writing: Promise<void> = Promise.resolve();

  constructor(
    private readonly services: Services,
    private readonly attempt: Attempt,
  ) {}

  /** The engine bounds how much of it there is. */
  output(text: string): void {
    this.text += text;
    this.timer ??= setTimeout(() => this.flush(), FLUSH_MS);
  }

  advance(fraction: number): void {
    this.progress = Math.min(fraction, 0.99);
    this.timer ??= setTimeout(() => this.flush(), FLUSH_MS);
  }

  /** It never throws: a report that is lost must not cost the work that it is about. */
  flush(): Promise<void> {
    const { store, queue, log } = this.services;
    const { text, progress, attempt } = this;
    clearTimeout(this.timer);
    [this.timer, this.text, this.progress] = [undefined, "", null];
    this.writing = this.writing
      .then(async () => {
        if (text) await store.logs.append(attempt.job._id, text);
        if (progress === null) return;
        await attempt.setProgress(progress);
        queue.announce(attempt.job._id);
      })
      .catch((error: Error) => log.warn({ job_id: attempt.job._id, cause: error.message }, "report lost"));
    return this.writing;
  }
}
