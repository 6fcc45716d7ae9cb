import type { Finding } from "../bench.ts";
import { mean } from "../measure.ts";
import { allowedSeconds } from "../ours.ts";
import { figure, markdownTable } from "../report.ts";
import { ERROR_NAMES } from "./errors.ts";
import type { Side } from "./results.ts";
import { byTable, geometricMean, type Run, ratios, titleOf } from "./summary.ts";

/** Other programs that use more than this many cores take a share of the budget that shows. */
const BUSY_CORES = 0.2;
const SMALL_TABLE_ROWS = 15_000;
const TARGET_PEER_BUDGET = 60;

const wasBusy = ({ otherCores = 0 }: Run): boolean => otherCores > BUSY_CORES;

function cell(runs: Run[], reference: Run[]): string {
  if (runs.length === 0) return "failed";
  const against = reference.includes(runs[0] as Run) ? [] : ratios(runs, reference);
  const error = figure(mean(runs.map((run) => run.error)), 4);
  const relative = against.length > 0 ? ` (${geometricMean(against).toFixed(3)})` : "";
  const seconds = figure(mean(runs.map((run) => run.seconds)));
  return `${error}${relative}, ${seconds} s${runs.some(wasBusy) ? " †" : ""}`;
}

function provenance(side: Side, runs: Run[]): string {
  const reused = runs.filter(({ isReused }) => isReused);
  const origins = new Set(reused.map(({ date, machine }) => `${date.slice(0, 10)} on ${machine}`));
  const source =
    reused.length > 0 ? `${reused.length} reused from ${[...origins].join("; ")}` : "none reused";
  return `- ${titleOf(side)}, version ${side.version}: ${runs.length} results, ${source}`;
}

/** A table of errors and times, and where its figures come from. */
export function describeRuns(sides: Side[], runs: Run[], reference: Run[]): string {
  const of = (side: Side, some: Run[]): Run[] => some.filter((run) => run.side === side);
  const rows = [...byTable(runs)].map(([table, some]) => {
    const { rows, work } = (some[0] as Run).split;
    const cells = sides.map((side) => cell(of(side, some), reference));
    return [table, rows.toLocaleString("en-US"), ERROR_NAMES[work.task], ...cells];
  });
  const busy = runs.filter(wasBusy).map(({ otherCores = 0 }) => otherCores);
  const warning = `- † BUSY MACHINE: other programs used ${figure(mean(busy), 2)} cores on average during ${busy.length} runs. Those sides made less of their budget than they can, so the ratios do not hold for an idle machine.`;
  return [
    markdownTable(["Table", "Rows", "Error", ...sides.map(titleOf)], rows),
    "",
    "Each cell has the error, in brackets its ratio to AutoGluon's, and the time taken.",
    "",
    ...sides.map((side) => provenance(side, of(side, runs))),
    ...(busy.length > 0 ? [warning] : []),
  ].join("\n");
}

/** `runs` are those of one side. Only ours has targets. */
export function findingsOf(side: Side, runs: Run[], reference: Run[], isOurs: boolean): Finding[] {
  const target = (budget: number, atMost: number): number | undefined =>
    isOurs && side.budget === budget && reference[0]?.side.budget === TARGET_PEER_BUDGET ? atMost : undefined;
  const relative = (some: Run[], where: string, atMost?: number): Finding[] => {
    const values = ratios(some, reference);
    const name = `of AutoGluon's error for ${titleOf(side)}, ${where}`;
    return values.length > 0 ? [{ name, value: geometricMean(values), digits: 4, atMost }] : [];
  };
  const overall = relative(runs, "on all tables", target(60, 0.98));
  if (!isOurs) return overall;
  const small = runs.filter(({ split }) => split.rows <= SMALL_TABLE_ROWS);
  const regressions = runs.filter(({ split }) => split.work.task === "regression");
  const worst = [...byTable(runs)]
    .flatMap(([table, some]) => relative(some, `on its worst table, ${table}`, target(60, 1.1)))
    .sort((a, b) => b.value - a.value)
    .slice(0, 1);
  const late = runs.filter(({ jobSeconds = 0 }) => jobSeconds > allowedSeconds(side.budget));
  return [
    ...overall,
    ...relative(small, "on tables of up to 15,000 rows", target(10, 1)),
    ...relative(regressions, "on the regressions", target(60, 1)),
    ...worst,
    {
      name: `jobs of ${titleOf(side)} took over ${allowedSeconds(side.budget)} s`,
      value: late.length,
      atMost: 0,
    },
  ];
}
