import { MISSING_MARKS } from "@modelbuilder/contracts";

export const USUAL_MISSING = MISSING_MARKS.usual;

export type MissingKind = keyof typeof MISSING_MARKS;

const KINDS = new Map<string, MissingKind>([
  ["", "usual"],
  ...Object.entries(MISSING_MARKS).flatMap(([kind, marks]) =>
    marks.map((mark) => [mark, kind as MissingKind] as const),
  ),
]);

/** Whether a trimmed value stands for a missing one. That holds in every type of column but text. */
export function missingKind(value: string): MissingKind | undefined {
  const last = value.charCodeAt(value.length - 1);
  const endsInDigit = last >= 48 && last <= 57;
  return endsInDigit || value.length > 9 ? undefined : KINDS.get(value.toLowerCase());
}
