import { UserError } from "@modelbuilder/contracts";
import { show } from "../../messages.ts";
import { damaged } from "../source.ts";

/** JSON.parse would round long integers, reorder keys that are numbers and drop repeated ones. */
export type Json = null | string | Json[] | { literal: string } | JsonObject;
export interface JsonObject {
  entries: [string, Json][];
}

/** A mark, a string, a literal or a line of comment. Python writes NaN and Infinity, though JSON has neither. */
const TOKEN =
  /[^!-\uffff]*(?:([[\]{},:])|("[^"\\]*")|("[^"\\]*(?:\\.[^"\\]*)*")|(-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null|NaN|-?Infinity)|(?:\/\/|```).*)/y;

export function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === "object" && value !== null && "entries" in value && !Array.isArray(value);
}

export function stringify(value: Json): string {
  if (value === null || typeof value === "string") return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(stringify).join(",")}]`;
  if (!isObject(value)) return value.literal;
  return `{${value.entries.map(([key, item]) => `${JSON.stringify(key)}:${stringify(item)}`).join(",")}}`;
}

/** Builds JSON values from text that arrives in pieces. Its caller may take the items of an open list away. */
export class JsonReader {
  /** The values at the top level, of which the last may still be open. */
  readonly values: Json[] = [];
  /** The lists and objects that are still open, the outermost first. Each is already within its parent. */
  readonly open: (Json[] | JsonObject)[] = [];
  private readonly mostDepth: number;
  private expected: "item" | "colon" | "value" | "comma" = "item";
  private key = "";
  private rest = "";
  private line = 1;

  constructor(mostDepth: number) {
    this.mostDepth = mostDepth;
  }

  push(piece: string, isLast: boolean): void {
    const text = this.rest + piece;
    let at = 0;
    for (TOKEN.lastIndex = 0; ; at = TOKEN.lastIndex) {
      const token = TOKEN.exec(text);
      // A number may go on in the next piece.
      if (!token || (!isLast && text.length - TOKEN.lastIndex < 3) || !this.take(token)) break;
    }
    this.rest = text.slice(at).trimStart();
    this.line += text.slice(0, text.length - this.rest.length).split("\n").length - 1;
    const mayGoOn = /^(?:"|\/\/|```)/.test(this.rest) || this.rest.length < 400;
    if (isLast ? !this.rest && this.open.length === 0 : mayGoOn) return;
    if (/^(?:"(?:[^"]|\\")*)?$/.test(this.rest.slice(0, 1000)))
      throw damaged(`its JSON stops unfinished on line ${this.line}`);
    const cause = `line ${this.line} cannot go on with ${show(this.rest.slice(0, 30))}`;
    throw new UserError(
      "invalid_json",
      `The file is not valid JSON: ${cause}. Correct it, or set delimiter if the file is CSV.`,
    );
  }

  /** False if the token cannot stand here. */
  private take([, mark, plain, escaped, literal]: RegExpExecArray): boolean {
    const parent = this.open.at(-1);
    const { expected } = this;
    if (mark === "," || mark === ":") {
      if (mark === ":" ? expected !== "colon" : parent && expected !== "comma") return false;
      this.expected = mark === ":" ? "value" : "item";
    } else if (mark === "]" || mark === "}") {
      if (!parent || Array.isArray(parent) !== (mark === "]") || expected === "colon" || expected === "value")
        return false;
      this.open.pop();
      this.expected = "comma";
    } else if (mark) {
      if (this.open.length >= this.mostDepth) {
        const message = `The JSON is nested more than ${this.mostDepth} deep. Flatten it, or raise MAX_JSON_DEPTH.`;
        throw new UserError("too_deep", message);
      }
      const opened = mark === "[" ? [] : { entries: [] };
      if (!this.add(opened)) return false;
      this.open.push(opened);
      this.expected = "item";
    } else if (plain || literal)
      return this.add(plain?.slice(1, -1) ?? (literal === "null" ? null : { literal: literal as string }));
    try {
      return !escaped || this.add(JSON.parse(escaped));
    } catch {
      return false;
    }
  }

  private add(value: Json): boolean {
    const parent = this.open.at(-1) ?? this.values;
    if (parent !== this.values && (this.expected === "comma" || this.expected === "colon")) return false;
    const isKey = !Array.isArray(parent) && this.expected === "item";
    if (isKey && typeof value !== "string") return false;
    if (Array.isArray(parent)) parent.push(value);
    else if (isKey) this.key = value as string;
    else parent.entries.push([this.key, value]);
    this.expected = isKey ? "colon" : "comma";
    return true;
  }
}
