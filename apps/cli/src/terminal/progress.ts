import { type Candidate, hasEnded, type Job, type Stage } from "@modelbuilder/contracts";
import { createLogUpdate } from "log-update";
import { scoreText } from "./scores.ts";
import { bestText, searchHeading } from "./search.ts";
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
const CURVE_WIDTH = 30;
const ATTENTION = ["running", "queued", "failed", "cancelled", "succeeded"];

function bar(fraction: number): string {
  const filled = Math.floor(Math.min(Math.max(fraction, 0), 1) * BAR_WIDTH);
  return "█".repeat(filled) + "░".repeat(BAR_WIDTH - filled);
}

function state({ status, metrics, attempts }: Candidate, { metric }: Job): string {
  const score = metric && metrics?.[metric];
  if (metric && typeof score === "number") return `${status}, ${metric} ${scoreText(metric, score)}`;
  return status === "running" && attempts > 1 ? `running, attempt ${attempts}` : status;
}

function candidateBars(shown: Candidate[], job: Job): string[] {
  const width = Math.max(...shown.map(({ id }) => id.length));
  return shown.map((candidate) => {
    const fraction = candidate.status === "succeeded" ? 1 : candidate.progress;
    return `  ${oneLine(candidate.id).padEnd(width)}  ${bar(fraction)}  ${state(candidate, job)}`;
  });
}

/** One picture of a job, in at most `height` lines. When the candidates do not fit, the busy ones are shown. */
export function frame(job: Job, seconds: number, height: number): string[] {
  const { candidates } = job;
  if (job.search && job.stage === "train") {
    const running = candidates.filter(({ status }) => status === "running");
    return [...searchHeading(job, job.search, CURVE_WIDTH), ...candidateBars(running, job)].slice(0, height);
  }
  const ended = candidates.filter(({ status }) => hasEnded(status)).length;
  const tally = job.stage === "train" ? `, ${ended} of ${candidates.length} done` : "";
  if (job.search) return [`${STAGES[job.stage]} (${Math.floor(seconds)} s)`];
  const fits = candidates.length < height;
  const shown = fits
    ? candidates
    : candidates
        .toSorted((a, b) => ATTENTION.indexOf(a.status) - ATTENTION.indexOf(b.status))
        .slice(0, Math.max(height - 2, 0));
  return [
    `${STAGES[job.stage]}${tally} (${Math.floor(seconds)} s)`,
    ...candidateBars(shown, job),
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
      for (const best of job.search?.history ?? [])
        onChange(`best ${best.candidate}`, `  ${bestText(job, best)}`);
      for (const candidate of job.candidates) {
        if (job.search ? candidate.status === "failed" : candidate.status !== "queued")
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
