import type { Attempt } from "@modelbuilder/store";
import type { Services } from "./context.ts";

const FLUSH_MS = 300;
const MOST_OUTPUT_CHARS = 1_000_000;

/** Passes an attempt's progress and printed output on to its job, in order and a few times a second at most. */
export class Reporter {
  private text = "";
  private printed = 0;
  private progress: number | null = null;
  private timer: NodeJS.Timeout | undefined;
  private writing: Promise<void> = Promise.resolve();

  constructor(
    private readonly services: Services,
    private readonly attempt: Attempt,
  ) {}

  output(text: string): void {
    const room = MOST_OUTPUT_CHARS - this.printed;
    if (room < 0) return;
    this.printed += text.length;
    this.text +=
      text.length <= room ? text : `${text.slice(0, room)}\n[The rest of the output is not kept.]\n`;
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
