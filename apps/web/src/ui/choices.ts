export type Choice = string | [value: string, text: string];

/**
 * A menu's entries, with its value always among them. A browser shows the first entry for a value that it
 * lacks, so a deleted table would stay in a request while the menu said "None".
 */
export function entriesOf(choices: readonly Choice[], value: string): [value: string, text: string][] {
  const entries = choices.map((choice): [string, string] =>
    typeof choice === "string" ? [choice, choice] : choice,
  );
  return entries.some(([each]) => each === value) ? entries : [...entries, [value, value]];
}
