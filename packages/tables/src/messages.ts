const MOST_CHARACTERS = 60;
const MOST_LISTED = 5;

/** A user's text as a message quotes it: on one line, and short. */
export function show(text: string): string {
  return JSON.stringify(text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}…` : text);
}

export function listSome(items: string[], most: number = MOST_LISTED): string {
  const more = items.length > most ? ` and ${items.length - most} more` : "";
  return `${items.slice(0, most).join(", ")}${more}`;
}

export function plural(count: number, noun: string): string {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}
