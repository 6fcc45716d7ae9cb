import type { Candidate } from "@modelbuilder/contracts";

/** The first of the wanted candidates that was trained. An address may name one that failed, or none at all. */
export function firstTrained(
  candidates: Candidate[],
  wanted: (string | null | undefined)[],
): Candidate | undefined {
  const trained = candidates.filter(({ status }) => status === "succeeded");
  return wanted.flatMap((id) => trained.find((candidate) => candidate.id === id) ?? [])[0];
}
