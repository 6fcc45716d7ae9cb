import { cpus } from "node:os";
import { machineResources } from "@modelbuilder/runtime";
import type { Finding, Measurement, Result } from "./bench.ts";
import { median } from "./measure.ts";

const figure = (value: number): string =>
  Number(value.toPrecision(3)).toLocaleString("en-US", { maximumFractionDigits: 6 });

export function describeMachine(): string {
  const { cores, memoryBytes } = machineResources();
  const memory = `${figure(memoryBytes / 2 ** 30)} GiB`;
  return `${cores} cores (${cpus()[0]?.model}), ${memory}, ${process.platform} ${process.arch}, Node ${process.versions.node}`;
}

function row({ name, values, unit, auc = {}, peakBytes }: Measurement): string[] {
  const scores = Object.entries(auc).sort(([a], [b]) => a.localeCompare(b));
  return [
    name,
    `${figure(median(values))} ${unit}`,
    values.map(figure).join(", "),
    peakBytes ? `${figure(peakBytes / 1e6)} MB` : "",
    scores.map(([classifier, score]) => `${classifier} ${score.toFixed(3)}`).join(", "),
  ];
}

function verdict({ name, value, atLeast, atMost }: Finding): string {
  const outcome = (isMet: boolean): string => (isMet ? "met" : "MISSED");
  const found = `- ${figure(value)} ${name}`;
  if (atLeast !== undefined) return `${found} (target: at least ${atLeast}, ${outcome(value >= atLeast)})`;
  return atMost === undefined ? found : `${found} (target: at most ${atMost}, ${outcome(value <= atMost)})`;
}

/** In Markdown that also reads well in a terminal. */
export function formatResult({ measurements, findings }: Result): string {
  const [header, rows] = [["", "Median", "Runs", "Peak memory", "AUC"], measurements.map(row)];
  const widths = header.map((title, column) => {
    const widest = Math.max(...rows.map((cells) => cells[column]?.length ?? 0));
    return widest && Math.max(widest, title.length);
  });
  const line = (cells: string[]): string =>
    `| ${widths.flatMap((width, column) => (width ? [cells[column]?.padEnd(width)] : [])).join(" | ")} |`;
  const table = [header, widths.map((width) => "-".repeat(width)), ...rows].map(line);
  return [...table, "", ...findings.map(verdict)].join("\n");
}
