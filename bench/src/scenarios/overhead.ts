import type { Result, Scenario } from "../bench.ts";
import { median, repeat } from "../measure.ts";
import { build, warmUp } from "../ours.ts";
import { withService } from "../service.ts";

/** What the engine logs, at the level `debug`, with the task's length in `ms`. */
const TASK_ENDED = "Engine task ended";

type Span = [from: number, to: number];

/** How much of the window lies in none of the spans. */
function uncovered([from, to]: Span, spans: Span[]): number {
  let [reached, gaps] = [from, 0];
  for (const [start, end] of spans.filter(([start]) => start < to).sort(([a], [b]) => a - b)) {
    gaps += Math.max(0, start - reached);
    reached = Math.max(reached, end);
  }
  return gaps + Math.max(0, to - reached);
}

export const overhead: Scenario = {
  title: "Time of a Titanic build, with its uploads, in which no engine task runs",
  needs: ["data"],
  async run(bench): Promise<Result> {
    const [work, fields] = [await bench.data.scripted(), { classificators_list: bench.sizes.classifiers }];
    const tasks: Span[] = [];
    const onLog = (line: string): void => {
      if (!line.includes(TASK_ENDED)) return;
      const { time, ms } = JSON.parse(line) as { time: number; ms: number };
      tasks.push([time - ms, time]);
    };
    const windows = await withService(bench, { env: { LOG_LEVEL: "debug" }, onLog }, async (service) => {
      await warmUp(bench, service, work, fields);
      return repeat(bench.runs, async (): Promise<Span> => {
        const from = Date.now();
        await build(service, work, fields);
        return [from, Date.now()];
      });
    });
    if (tasks.length === 0) throw new Error(`The worker logged no "${TASK_ENDED}".`);
    const runs = windows.map((window) => ({ all: window[1] - window[0], outside: uncovered(window, tasks) }));
    const share = median(runs.map(({ all, outside }) => (100 * outside) / all));
    return {
      measurements: [
        { name: "whole build", values: runs.map(({ all }) => all), unit: "ms" },
        { name: "outside the engine", values: runs.map(({ outside }) => outside), unit: "ms" },
      ],
      findings: [{ name: "percent outside the engine", value: share, atMost: 10 }],
    };
  },
};
