import { listSome, show } from "../../messages.ts";
import { type Import, place } from "../source.ts";
import { PIVOT_YEAR } from "./dates.ts";
import type { Example, Reading } from "./reading.ts";
import type { ColumnSurvey } from "./survey.ts";

/** Each takes the columns concerned and one of their values with its place. */
const MESSAGES = {
  mixed_values: (columns, value) =>
    `Nearly all values in ${columns} are of one type, but ${value} does not fit, so they stay text. Correct ` +
    "such values, or list them in null_values.",
  mixed_units: (columns, value) =>
    `The numbers in ${columns} are in different currencies or units, such as ${value}, so they stay text. Convert them to one.`,
  mixed_currencies: (columns) =>
    `The cells of ${columns} show different currencies, and only their numbers were read. Convert them to one.`,
  numbers_with_units: (columns, value) =>
    `The numbers in ${columns} have a unit, such as ${value}, so they stay text. Set types to number to drop it.`,
  percents_as_fractions: (columns, value) =>
    `Percents stand among fractions in ${columns}, so those such as ${value} were divided by 100.`,
  offsets_differ: (columns, value) =>
    `Times in ${columns} have different UTC offsets, such as ${value}. All were moved to UTC, which loses the ` +
    "local hour. To keep the times as written, set local_times=true.",
  numbers_as_text: (columns) =>
    `The file stores the numbers in ${columns} as text, so they stay text. Set types to make them numbers.`,
  text_as_numbers: (columns) =>
    `The sheet stores the numbers in ${columns} as text, but they were read as numbers. Set types to keep them as text.`,
  stored_as_text: (columns, value) =>
    `No number type holds all values in ${columns} exactly, such as ${value}, so they stay text. Set types ` +
    "to number to round them.",
  decimal_guessed: (columns, value, reading) =>
    `In ${columns}, such as ${value}, the decimal mark was taken to be "${reading?.convention}". If it is not, ` +
    "set decimal, or keep the values as text with types.",
  date_order_guessed: (columns, value, reading) =>
    `In ${columns}, such as ${value}, the ${reading?.convention} was taken to come first, as in the file's other ` +
    "dates. If it does not, set date_format.",
  numbers_reformatted: (columns, value, reading) =>
    `Numbers in ${columns} lost their formatting: ${value} was read as ${(reading?.notes.get("reformatted") ?? reading?.notes.get("word_unit"))?.text}. ` +
    "Set types to keep them as text.",
  century_guessed: (columns, value) =>
    `Years in ${columns} have two digits, such as ${value}. They were taken to lie from ${1900 + PIVOT_YEAR} to ` +
    `${1999 + PIVOT_YEAR}, and not to come first. If they come first, set date_format.`,
  times_rounded: (columns, value) =>
    `Times in ${columns}, such as ${value}, are stored to the microsecond. Set types to keep them as text.`,
  missing_marks: (columns, value) =>
    `In ${columns}, marks such as ${value} were read as missing values. Set types to keep them as text.`,
  non_finite_values: (columns, value) =>
    `Infinite values in ${columns}, such as ${value}, are stored as missing. Set types to keep them as text.`,
} satisfies Record<string, (columns: string, value: string, reading: Reading | undefined) => string>;

type Code = keyof typeof MESSAGES;

/** Gathers what is worth a second look into one warning for each cause, however many columns it concerns. */
export class Findings {
  private readonly job: Import;
  private readonly found = new Map<Code, { columns: string[]; value: string; reading?: Reading }>();

  constructor(job: Import) {
    this.job = job;
  }

  add(code: Code, column: string, example?: Example, reading?: Reading): undefined {
    const value = example ? `${example.shown} on ${place(this.job, example.line)}` : "";
    const finding = this.found.get(code) ?? { columns: [] as string[], value, reading };
    finding.columns.push(column);
    this.found.set(code, finding);
  }

  addNotes(column: string, reading: Reading, marks: ColumnSurvey["marks"]): void {
    const examples: [Code, Example | undefined][] = [
      ["numbers_reformatted", reading.notes.get("reformatted") ?? reading.notes.get("word_unit")],
      ["offsets_differ", reading.type === "timestamp" ? [...reading.units.values()][1] : undefined],
      ["century_guessed", reading.notes.get("short_year")],
      ["times_rounded", reading.notes.get("rounded_time")],
      ["missing_marks", marks.get("unusual")],
      ["non_finite_values", marks.get("infinite")],
    ];
    for (const [code, example] of examples) if (example) this.add(code, column, example, reading);
  }

  report(): void {
    for (const [code, { columns, value, reading }] of this.found) {
      const message = MESSAGES[code](listSome(columns.map(show)), value, reading);
      this.job.warnings.push({ code: code === "mixed_units" ? "mixed_values" : code, message, columns });
    }
  }
}
