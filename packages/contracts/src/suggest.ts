import { closest, distance } from "fastest-levenshtein";

const MOST_SHOWN = 30;

/** The end of a message about an unknown name: the nearest valid one, if any is near, and the choices. */
export function suggest(given: string, choices: readonly string[]): string {
  if (choices.length === 0) return "There are none to choose from.";
  const wanted = given.slice(0, 200).toLowerCase();
  const lowered = choices.map((choice) => choice.toLowerCase());
  const nearest = closest(wanted, lowered);
  const isNear = wanted !== "" && distance(wanted, nearest) <= Math.max(1, Math.ceil(wanted.length / 3));
  const hint = isNear ? `Did you mean "${choices[lowered.indexOf(nearest)]}"? ` : "";
  const more = choices.length > MOST_SHOWN ? ` and ${choices.length - MOST_SHOWN} more` : "";
  return `${hint}Valid choices: ${choices.slice(0, MOST_SHOWN).join(", ")}${more}.`;
}
