import { UserError } from "@modelbuilder/contracts";
import { show } from "../../messages.ts";
import { checkSize, checkWidth, type Import, type Line, type Names, type SourceRow } from "../source.ts";
import { storeRows } from "../store.ts";

const NUMBER = String.raw`[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?`;
const ROW = new RegExp(String.raw`^${NUMBER}(?:\s+(?:qid|\d+):(?:${NUMBER}|nan))*$`, "i");

const uncommented = (text: string): string => text.replace(/#.*/, "").trim();

/** A number and times of day, such as 1 09:30 17:00, have the same form, but are a table of their own. */
export function isLibSvm(sample: string): boolean {
  const rows = sample.split(/[\r\n]+/, 50).map(uncommented);
  const whole = rows.slice(0, Math.max(1, rows.length - 1)).filter(Boolean);
  return (
    whole.every((row) => ROW.test(row)) && whole.some((row) => /\s(?![012]?\d:[0-5]\d(?:\s|$))/.test(row))
  );
}

/** Reads the file twice, as only its last row tells how many columns it has. What a row leaves out is zero. */
export async function importLibSvm(readLines: () => AsyncIterable<Line>, job: Import): Promise<Names> {
  job.detected.format = "libsvm";
  let [first, last, count, hasQuery] = [1, 0, 0, false];
  for await (const { line, text } of readLines()) {
    const row = uncommented(text);
    if (row && !ROW.test(row)) {
      throw new UserError(
        "damaged_file",
        `Line ${line}, ${show(text)}, is not a label and index:value pairs.`,
      );
    }
    for (const index of (row.match(/\d+(?=:)/g) ?? []).map(Number))
      [first, last] = [Math.min(first, index), Math.max(last, index)];
    hasQuery ||= row.includes("qid");
    checkWidth(last - first + 2, job.config);
    checkSize(2 * ++count * last, job.config, "MAX_UNPACKED_BYTES");
  }
  const keys = [
    ...(hasQuery ? ["qid"] : []),
    ...Array.from({ length: last - first + 1 }, (_, at) => `${first + at}`),
  ];
  async function* rows(): AsyncGenerator<SourceRow[]> {
    for await (const { line, text } of readLines()) {
      const [label, ...pairs] = uncommented(text).split(/\s+/);
      const values = new Map(
        pairs.map((pair) => pair.replace(/^0+(?=\d)/, "").split(":") as [string, string]),
      );
      if (label) yield [{ line, cells: [label, ...keys.map((key) => values.get(key) ?? "0")] }];
    }
  }
  const names = ["label", ...keys.map((key) => (key === "qid" ? key : `feature_${key}`))];
  return storeRows({ rows: rows(), names }, job);
}
