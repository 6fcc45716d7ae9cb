import { cpus } from "node:os";
import { machineResources } from "@modelbuilder/runtime";
import type { Finding, Measurement, Result } from "./bench.ts";
import { median } from "./measure.ts";

const MOST_SCORES_SHOWN = 6;

export const figure = (value: number, digits = 3): string =>
  Number(value.toPrecision(digits)).toLocaleString("en-US", { maximumFractionDigits: 6 });

export function describeMachine(): string {
  const { cores, memoryBytes } = machineResources();
  const memory = `${figure(memoryBytes / 2 ** 30)} GiB`;
  return `${cores} cores (${cpus()[0]?.model}), ${memory}, ${process.platform} ${process.arch}, Node ${process.versions.node}`;
}

function row({ name, values, unit, auc = {}, peakBytes }: Measurement): string[] {
  const scored = Object.entries(auc).filter(([, score]) => !Number.isNaN(score));
  const scores =
    scored.length > MOST_SCORES_SHOWN
      ? [[`best of ${scored.length}:`, Math.max(...scored.map(([, score]) => score))] as const]
      : scored.sort(([a], [b]) => a.localeCompare(b));
  return [
    name,
    `${figure(median(values))} ${unit}`,
    values.map((value) => figure(value)).join(", "),
    peakBytes ? `${figure(peakBytes / 1e6)} MB` : "",
    scores.map(([classifier, score]) => `${classifier} ${score.toFixed(3)}`).join(", "),
  ];
}

function verdict({ name, value, digits, atLeast, atMost }: Finding): string {
  const outcome = (isMet: boolean): string => (isMet ? "met" : "MISSED");
  const found = `- ${figure(value, digits)} ${name}`;
  if (atLeast !== undefined) return `${found} (target: at least ${atLeast}, ${outcome(value >= atLeast)})`;
  return atMost === undefined ? found : `${found} (target: at most ${atMost}, ${outcome(value <= atMost)})`;
}

/** In Markdown that also reads well in a terminal. Empty columns are left out. */
export function markdownTable(header: string[], rows: string[][]): string {
  const widths = header.map((title, column) => {
    const widest = Math.max(...rows.map((cells) => cells[column]?.length ?? 0));
    return widest && Math.max(widest, title.length);
  });
  const line = (cells: string[]): string =>
    `| ${widths.flatMap((width, column) => (width ? [cells[column]?.padEnd(width)] : [])).join(" | ")} |`;
  return [header, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}

export function formatResult({ measurements, text, findings }: Result): string {
  const table = text ?? markdownTable(["", "Median", "Runs", "Peak memory", "AUC"], measurements.map(row));
  return [table, "", ...findings.map(verdict)].join("\n");
}
