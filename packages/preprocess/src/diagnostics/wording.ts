const MOST_NAMED = 8;

export function amount(count: number, noun: string): string {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}

export function percent(share: number): string {
  const value = share * 100;
  return `${Number(value < 1 ? value.toPrecision(1) : value.toFixed(1))}%`;
}

/** A name or a value as a message shows it: text in quotes, and cut short if it is long. */
export function quote(value: unknown): string {
  return JSON.stringify(typeof value === "string" && value.length > 80 ? `${value.slice(0, 77)}...` : value);
}

/** "a, b and c", or the first few and how many more. */
export function listOf(items: string[]): string {
  const more = items.length - MOST_NAMED;
  const shown = more > 0 ? [...items.slice(0, MOST_NAMED), `${more.toLocaleString("en-US")} more`] : items;
  return shown.length < 2 ? shown.join("") : `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}`;
}

/** A column's value as the user knows it: seconds since 1970 as their date or time. */
export function showNumber(value: number, time?: "date" | "timestamp"): string {
  const moment = time && new Date(value * 1000).toJSON();
  if (!moment) return String(Number.isInteger(value) ? value : Number(value.toPrecision(4)));
  return time === "date" ? moment.replace(/T.*/, "") : moment.replace(/T(.{8}).*/, " $1");
}
