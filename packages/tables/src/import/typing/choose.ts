import { type ColumnType, suggest, UserError } from "@modelbuilder/contracts";
import { show } from "../../messages.ts";
import { type Cell, type Import, place } from "../source.ts";
import { Findings } from "./findings.ts";
import { missingKind } from "./missing.ts";
import type { Parsed } from "./reader.ts";
import type { ColumnSurvey, Example, Kind, Reading } from "./survey.ts";

export interface ColumnPlan {
  name: string;
  type: ColumnType;
  /** False for a column that is text only for want of any value. */
  isSettled: boolean;
  convert(cell: Cell): string | null;
}

function fitting(kind: Kind, column: ColumnSurvey, { options }: Import): Reading[] {
  const decimal = column.origin === "fraction" ? "." : options.decimal;
  const isAllowed = ({ convention }: Reading): boolean =>
    kind.name !== "number" || !decimal || convention === decimal;
  return kind.readings.filter((reading) => !reading.misfit && isAllowed(reading));
}

/** The conventions that some column proves, as 2,5 proves a decimal comma and 31/01/2024 the day first. */
function provenConventions(columns: ColumnSurvey[]): Set<string> {
  const proven = new Set<string>();
  for (const { readings } of columns.flatMap((column) => column.kinds)) {
    const [only, ...others] = readings.filter((reading) => !reading.misfit);
    if (only && others.length === 0 && !only.format?.startsWith("%d.")) proven.add(only.convention);
  }
  return proven;
}

function settleDispute(
  kind: Kind,
  name: string,
  proven: Set<string>,
  findings: Findings,
  job: Import,
): Reading {
  const [first, second] = kind.readings as [Reading, Reading];
  const example = kind.disputed as Example;
  const backed = kind.readings.filter(({ convention }) => proven.has(convention));
  const where = `${example.shown} in the column ${show(name)}, on ${place(job, example.line)},`;
  if (kind.name === "date") {
    if (backed.length === 1) return findings.add("date_order_guessed", name, example, backed[0] as Reading);
    throw new UserError(
      "ambiguous_date",
      `${where} could have the day or the month first, and no other date settles it. Set date_format to ` +
        `${first.format} or ${second.format}, or keep the column as text with types=${name}:text.`,
    );
  }
  const { delimiter } = job.detected;
  const isPoint = example.shown.includes(".");
  if (backed.length === 1) {
    const reading = backed[0] as Reading;
    return isPoint && reading === first ? first : findings.add("decimal_guessed", name, example, reading);
  }
  if (isPoint && delimiter !== ";" && backed.length === 0) return first;
  if (isPoint || delimiter === ",") return findings.add("decimal_guessed", name, example, first);
  throw new UserError(
    "ambiguous_number",
    `${where} could have a decimal comma or a thousands separator, and no other number settles it. ` +
      `Set decimal to "," for the first or "." for the second.`,
  );
}

/** Says why a column that is nearly of some type stays text. */
function explainText(column: ColumnSurvey, name: string, findings: Findings): void {
  for (const { name: kind, fits, misfits, misfit, readings } of column.kinds) {
    const example = misfit ?? readings.findLast((reading) => reading.misfit)?.misfit;
    const isCode = kind === "number" && /^"(?:0|\+)\d+"$/.test(example?.shown ?? "");
    if (!example || isCode || fits < 2 || misfits > Math.max(1, fits / 20)) continue;
    findings.add("mixed_values", name, example, undefined);
    return;
  }
}

function chooseReading(
  column: ColumnSurvey,
  name: string,
  proven: Set<string>,
  findings: Findings,
  job: Import,
): Reading | undefined {
  const kind = column.kinds.find((kind) => fitting(kind, column, job).length > 0);
  if (!kind) {
    const [wanted] = column.forced ? column.kinds : [];
    const example = wanted?.misfit ?? wanted?.readings.find((reading) => reading.misfit)?.misfit;
    if (!example) return void explainText(column, name, findings);
    throw new UserError(
      "invalid_value",
      `The column ${show(name)} cannot be ${column.forced}: ${example.shown} on ${place(job, example.line)} does ` +
        "not fit. Correct it, list it in null_values, or choose another type.",
    );
  }
  if (!column.forced && column.origin === "text" && kind.name !== "date") {
    // A program that writes JSON means its quotes. In a spreadsheet, numbers become text by accident.
    const isMeant = job.detected.format !== "xlsx";
    if (kind.name === "number")
      findings.add(isMeant ? "numbers_as_text" : "text_as_numbers", name, undefined, undefined);
    if (isMeant) return undefined;
  }
  const rivals = fitting(kind, column, job);
  const isDisputed = rivals.length > 1 && kind.disputed;
  const reading = isDisputed ? settleDispute(kind, name, proven, findings, job) : (rivals[0] as Reading);
  const unfit = reading.notes.get(reading.type === "integer" ? "beyond_integer" : "beyond_number");
  if (unfit && !column.forced) return findings.add("stored_as_text", name, unfit, undefined);

  if (reading.format) job.detected.date_format ??= reading.format;
  const isMarked = reading.type === "number" || isDisputed;
  if (kind.name === "number" && isMarked && column.origin !== "fraction" && job.detected.decimal !== ",") {
    job.detected.decimal = reading.convention === "," ? "," : ".";
  }
  const isOddComma = reading.convention === "," && (job.detected.delimiter === "," || proven.has("."));
  if (isOddComma && !isDisputed && !job.options.decimal) {
    findings.add("decimal_guessed", name, kind.readings[0]?.misfit, reading);
  }
  findings.addNotes(name, reading, column.marks);
  return reading;
}

/** Chooses each column's type from all that its values said, and reports what is worth a second look. */
export function chooseTypes(columns: ColumnSurvey[], names: string[], job: Import): ColumnPlan[] {
  const known = new Set(names);
  const unknown = job.options.types?.find(({ column }) => !known.has(column));
  if (unknown) {
    const message = `types names the column ${show(unknown.column)}, which the file does not have.`;
    throw new UserError("unknown_column", `${message} ${suggest(unknown.column, names)}`);
  }
  const nullValues = new Set(job.options.null_values);
  const proven = provenConventions(columns.filter((column) => column.hasValues));
  const findings = new Findings(job);
  const plans = columns.map((column, index): ColumnPlan => {
    const name = names[index] as string;
    const isSettled = column.hasValues || column.forced !== undefined;
    const reading = isSettled ? chooseReading(column, name, proven, findings, job) : undefined;
    // Only a file with types of its own tells an empty text from a missing one.
    const keepsEmpty = column.origin !== undefined;
    const convert = (cell: Cell): string | null => {
      if (cell === null || (nullValues.size > 0 && nullValues.has(cell.trim()))) return null;
      if (!reading) return cell || keepsEmpty ? cell : null;
      const value = cell.trim();
      return missingKind(value) ? null : (reading.read(value) as Parsed).text;
    };
    return { name, type: column.forced ?? reading?.type ?? "text", isSettled, convert };
  });
  findings.report();
  return plans;
}
