/** Spellings of a missing value that need no comment, in lower case. */
export const USUAL_MISSING = ["na", "n/a", "?", "null", "none", "nan", "\\n", "<na>", "nat"];

const UNUSUAL_MISSING = ["-", "--", "–", "—", ".", "n.a.", "nil", "missing"];
const SHEET_ERRORS = ["#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"];
const INFINITIES = ["", "+", "-"].flatMap((sign) => ["inf", "infinity", "∞"].map((word) => sign + word));

export type MissingKind = "usual" | "unusual" | "infinite";

const KINDS = new Map<string, MissingKind>([
  ...["", ...USUAL_MISSING].map((word) => [word, "usual"] as const),
  ...[...UNUSUAL_MISSING, ...SHEET_ERRORS].map((word) => [word, "unusual"] as const),
  ...INFINITIES.map((word) => [word, "infinite"] as const),
]);

/** Whether a trimmed value stands for a missing one. That holds in every type of column but text. */
export function missingKind(value: string): MissingKind | undefined {
  const last = value.charCodeAt(value.length - 1);
  const endsInDigit = last >= 48 && last <= 57;
  return endsInDigit || value.length > 9 ? undefined : KINDS.get(value.toLowerCase());
}
