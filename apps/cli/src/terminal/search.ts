import { type Job, lowerIsBetter, SEARCH_ENDS, type Search } from "@modelbuilder/contracts";
import { scoreText } from "./scores.ts";
import { counted } from "./text.ts";

const STEPS = "▁▂▃▄▅▆▇█";

/** The best score against time, in `width` characters: higher is better, and dots are the time still to come. */
export function scoreCurve(search: Search, isLowerBetter: boolean, width: number): string {
  const { history, spent_seconds: spent } = search;
  const merits = history.map(({ score }) => (isLowerBetter ? -score : score));
  const [worst, best] = [Math.min(...merits), Math.max(...merits)];
  const each = Math.max(search.seconds ?? 0, spent) / width;
  return Array.from({ length: width }, (_, index) => {
    if (index * each >= spent) return "·";
    const merit = merits[history.findLastIndex(({ seconds }) => seconds <= (index + 1) * each)];
    if (merit === undefined) return " ";
    return STEPS[best === worst ? 0 : Math.round(((merit - worst) / (best - worst)) * (STEPS.length - 1))];
  }).join("");
}

export function bestText({ metric }: Job, { seconds, candidate, score }: Search["history"][number]): string {
  return `${metric} ${metric ? scoreText(metric, score) : score} by ${candidate}, at ${seconds.toFixed(1)} s`;
}

function triedIn({ candidates }: Job): string {
  const tried = candidates.filter(({ status, members }) => status === "succeeded" && !members);
  return counted(tried.length, "candidate");
}

/** The lines that stand above the running candidates. */
export function searchHeading(job: Job, search: Search, width: number): string[] {
  const budget = search.seconds === null ? "" : ` of ${search.seconds}`;
  const doing = search.ended_by ? "Combining the best" : "Searching";
  const heading = `${doing}, ${triedIn(job)} in ${Math.floor(search.spent_seconds)}${budget} s`;
  const best = search.history.at(-1);
  if (!best || !job.metric) return [heading];
  return [heading, `  ${scoreCurve(search, lowerIsBetter(job.metric), width)}  ${bestText(job, best)}`];
}

/** Empty for a job that is no search, or is still one at work. */
export function searchSummary(job: Job): string {
  if (!job.search?.ended_by) return "";
  const { spent_seconds, ended_by } = job.search;
  return `The search tried ${triedIn(job)} in ${spent_seconds.toFixed(1)} s, and ended because ${SEARCH_ENDS[ended_by]}.`;
}
