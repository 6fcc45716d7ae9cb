import { UserError } from "@modelbuilder/contracts";
import { show } from "../../messages.ts";
import { damaged, MOST_ROW_CHARACTERS } from "../source.ts";

/** JSON.parse would round long integers, reorder keys that are numbers and drop repeated ones. */
export type Json = null | string | Json[] | { literal: string } | JsonObject;
export interface JsonObject {
  entries: [string, Json][];
}

// Python writes NaN and Infinity, though JSON has neither.
const LITERAL = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null|NaN|-?Infinity/y;
const PLAIN_STRING = /"[^"\\]*"/y;
const STRING_STOP = /["\\]/g;
const STOP = new Error("The JSON does not go on from here.");

export function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === "object" && value !== null && "entries" in value && !Array.isArray(value);
}

export function stringify(value: Json): string {
  if (value === null || typeof value === "string") return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(stringify).join(",")}]`;
  if (!isObject(value)) return value.literal;
  return `{${value.entries.map(([key, item]) => `${JSON.stringify(key)}:${stringify(item)}`).join(",")}}`;
}

/** Reads JSON one value at a time from text that arrives in pieces. */
export class JsonReader {
  private readonly pieces: AsyncIterator<string>;
  private readonly mostDepth: number;
  private text = "";
  private at = 0;
  private linesBefore = 0;
  private hasEnded = false;
  /** How many characters have arrived. */
  size = 0;

  constructor(pieces: AsyncIterable<string>, mostDepth: number) {
    this.pieces = pieces[Symbol.asyncIterator]();
    this.mostDepth = mostDepth;
  }

  /** The next character, or "" at the end. Passes white space, lines of comment and a code fence. */
  async peek(): Promise<string> {
    for (;;) {
      const character = this.next();
      if (character === "/" || character === "`") {
        await this.fill(1024);
        const comment = /^(?:\/\/|```).*/.exec(this.text);
        if (!comment) return character;
        this.at += comment[0].length;
      } else if (character || this.hasEnded) return character;
      else await this.fill(1);
    }
  }

  /** Whether the array that starts here holds arrays or objects, or nothing. */
  async isArrayOfRecords(): Promise<boolean> {
    if ((await this.peek()) !== "[") return false;
    await this.fill(1024);
    return /^\[\s*(?:[[\]{]|$)/.test(this.text.slice(this.at, this.at + 1024));
  }

  async skip(character: string): Promise<boolean> {
    return (await this.peek()) === character && this.take(character);
  }

  async expect(character: string): Promise<void> {
    if (!(await this.skip(character))) throw this.syntaxError();
  }

  /** The next value. Undefined, with nothing consumed, if it is too long to hold. */
  async read(depth: number): Promise<Json | undefined> {
    for (;;) {
      const start = this.at;
      try {
        const value = this.value(depth);
        // A number may go on in the next piece.
        if (this.hasEnded || this.text.length - this.at > 2) return value;
      } catch (error) {
        if (error !== STOP) throw error;
        if (this.hasEnded || this.text.length - this.at > 16) throw this.syntaxError();
      }
      this.at = start;
      const held = this.text.length - start;
      if (held > MOST_ROW_CHARACTERS) return undefined;
      await this.fill(Math.min(held * 4, MOST_ROW_CHARACTERS) + 1);
    }
  }

  syntaxError(): UserError {
    const line = this.linesBefore + this.text.slice(0, this.at).split("\n").length;
    const rest = this.text.slice(this.at, this.at + 30);
    if (!rest.trim()) return damaged(`its JSON stops unfinished on line ${line}`);
    return new UserError(
      "invalid_json",
      `The file is not valid JSON: line ${line} cannot go on with ${show(rest)}. Correct it, or set ` +
        "delimiter if the file is CSV.",
    );
  }

  private async fill(wanted: number): Promise<void> {
    for (let at = this.text.indexOf("\n"); at >= 0 && at < this.at; at = this.text.indexOf("\n", at + 1)) {
      this.linesBefore++;
    }
    this.text = this.text.slice(this.at);
    this.at = 0;
    while (this.text.length < wanted && !this.hasEnded) {
      const piece = await this.pieces.next();
      if (piece.done) this.hasEnded = true;
      else this.text += piece.value;
      this.size += piece.value?.length ?? 0;
    }
  }

  private next(): string {
    while (this.text.charCodeAt(this.at) <= 32) this.at++;
    return this.text.charAt(this.at);
  }

  private take(character: string): boolean {
    if (this.next() !== character) return false;
    this.at++;
    return true;
  }

  private string(): string {
    if (this.next() !== '"') throw STOP;
    const start = this.at;
    PLAIN_STRING.lastIndex = start;
    if (PLAIN_STRING.test(this.text)) {
      this.at = PLAIN_STRING.lastIndex;
      return this.text.slice(start + 1, this.at - 1);
    }
    STRING_STOP.lastIndex = start + 1;
    let stop = STRING_STOP.exec(this.text);
    while (stop?.[0] === "\\") {
      STRING_STOP.lastIndex++;
      stop = STRING_STOP.exec(this.text);
    }
    this.at = stop ? STRING_STOP.lastIndex : this.text.length;
    if (!stop) throw STOP;
    try {
      return JSON.parse(this.text.slice(start, this.at));
    } catch {
      this.at = start;
      throw STOP;
    }
  }

  private list<T>(close: string, depth: number, item: () => T): T[] {
    if (depth >= this.mostDepth) {
      const message = `The JSON is nested more than ${this.mostDepth} deep. Flatten it, or raise MAX_JSON_DEPTH.`;
      throw new UserError("too_deep", message);
    }
    const items: T[] = [];
    while (!this.take(close)) {
      items.push(item());
      if (!this.take(",") && this.next() !== close) throw STOP;
    }
    return items;
  }

  private entry(depth: number): [string, Json] {
    const key = this.string();
    if (!this.take(":")) throw STOP;
    return [key, this.value(depth)];
  }

  private value(depth: number): Json {
    if (this.next() === '"') return this.string();
    if (this.take("[")) return this.list("]", depth, () => this.value(depth + 1));
    if (this.take("{")) return { entries: this.list("}", depth, () => this.entry(depth + 1)) };
    LITERAL.lastIndex = this.at;
    if (!LITERAL.test(this.text)) throw STOP;
    const literal = this.text.slice(this.at, LITERAL.lastIndex);
    this.at = LITERAL.lastIndex;
    return literal === "null" ? null : { literal };
  }
}
