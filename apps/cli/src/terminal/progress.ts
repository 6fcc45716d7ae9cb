import { type Candidate, hasEnded, type Job, type Stage } from "@modelbuilder/contracts";
import { createLogUpdate } from "log-update";
import { counted, oneLine, say } from "./text.ts";

export interface Progress {
  show(job: Job): void;
  /** Says something that stays on the screen. */
  note(text: string): void;
  close(): void;
}

const STAGES: Record<Stage, string> = {
  queued: "Waiting for a worker",
  import: "Reading the table",
  transform: "Transforming",
  predict: "Predicting",
  preprocess: "Preprocessing",
  train: "Training",
  aggregate: "Ranking",
  done: "Done",
};
const BAR_WIDTH = 24;
const ATTENTION = ["running", "queued", "failed", "cancelled", "succeeded"];

function bar(fraction: number): string {
  const filled = Math.floor(Math.min(Math.max(fraction, 0), 1) * BAR_WIDTH);
  return "█".repeat(filled) + "░".repeat(BAR_WIDTH - filled);
}

function state({ status, metrics, attempts }: Candidate, { metric }: Job): string {
  const score = metric && metrics?.[metric];
  if (typeof score === "number") return `${status}, ${metric} ${score.toFixed(4)}`;
  return status === "running" && attempts > 1 ? `running, attempt ${attempts}` : status;
}

/** One picture of a job, in at most `height` lines. When the candidates do not fit, the busy ones are shown. */
export function frame(job: Job, seconds: number, height: number): string[] {
  const { candidates } = job;
  const ended = candidates.filter(({ status }) => hasEnded(status)).length;
  const tally = job.stage === "train" ? `, ${ended} of ${candidates.length} done` : "";
  const fits = candidates.length < height;
  const shown = fits
    ? candidates
    : candidates
        .toSorted((a, b) => ATTENTION.indexOf(a.status) - ATTENTION.indexOf(b.status))
        .slice(0, Math.max(height - 2, 0));
  const width = Math.max(...shown.map(({ id }) => id.length));
  return [
    `${STAGES[job.stage]}${tally} (${Math.floor(seconds)} s)`,
    ...shown.map((candidate) => {
      const fraction = candidate.status === "succeeded" ? 1 : candidate.progress;
      return `  ${oneLine(candidate.id).padEnd(width)}  ${bar(fraction)}  ${state(candidate, job)}`;
    }),
    ...(fits ? [] : [`  and ${counted(candidates.length - shown.length, "more candidate")}`]),
  ];
}

function bars(): Progress {
  const { stderr } = process;
  // A terminal that nobody has sized reports zeros, and nothing would fit in it.
  stderr.columns ||= 80;
  stderr.rows ||= 24;
  // A hidden cursor would stay hidden after a kill.
  const draw = createLogUpdate(stderr, { showCursor: true });
  const startedAt = Date.now();
  let latest: Job | undefined;
  const redraw = (): void => {
    if (!latest) return;
    const lines = frame(latest, (Date.now() - startedAt) / 1000, stderr.rows - 1);
    draw(lines.map((line) => line.slice(0, stderr.columns - 1)).join("\n"));
  };
  const clock = setInterval(redraw, 250);
  return {
    show(job): void {
      latest = job;
      redraw();
    },
    note(text): void {
      draw.clear();
      say(text);
    },
    close(): void {
      clearInterval(clock);
      draw.clear();
    },
  };
}

/** One line for each thing that happens, for logs and pipes. */
export function plainLines(write: (line: string) => void): Progress {
  const said = new Map<string, string>();
  const onChange = (subject: string, line: string): void => {
    if (said.get(subject) !== line) write(line);
    said.set(subject, line);
  };
  return {
    show(job): void {
      // Ranking takes a moment, and would be announced before the last candidate's result.
      if (!["queued", "aggregate", "done"].includes(job.stage)) onChange("", STAGES[job.stage]);
      for (const candidate of job.candidates) {
        if (candidate.status !== "queued")
          onChange(candidate.id, `  ${candidate.id}: ${state(candidate, job)}`);
      }
    },
    note: write,
    close(): void {},
  };
}

export function startProgress(): Progress {
  return process.stderr.isTTY && process.env.TERM !== "dumb" ? bars() : plainLines(say);
}
