/** Control characters, which a terminal would obey, and the marks that turn the direction of text. */
const UNPRINTABLE = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

function spelt(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Text that is safe on a terminal. Line breaks and tabs stay; other controls are spelt out, as JSON does. */
export function printable(text: string): string {
  return text
    .replaceAll("\r\n", "\n")
    .replace(UNPRINTABLE, (found) => ("\n\t".includes(found) ? found : spelt(found)));
}

/** The same, for a place that holds one line. */
export function oneLine(text: string): string {
  return text.replace(UNPRINTABLE, spelt);
}

/** Tells the user what is going on, on the standard error, so that results can be piped. */
export function say(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** Prints a result. */
export function print(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
