import type { ColumnType } from "@modelbuilder/contracts";
import { show } from "../../messages.ts";
import type { Note, Parsed, Reader } from "./reader.ts";

/** After this many values that do not fit, and more than fit, a column is plainly of another kind. */
const PLAINLY_OTHER = 20;
/** With more different words after its numbers, a column holds addresses or the like. */
const MOST_WORD_UNITS = 4;

/** A value and where it stands, ready for a message. */
export interface Example {
  shown: string;
  line: number;
}

/** One way to read a column, such as numbers with a decimal comma, and how it has fared. */
export class Reading {
  readonly convention: string;
  readonly notes = new Map<Note, Example & { text: string }>();
  /** The first value in each unit, and the first without one that is up to 1, and beyond 1, in size. */
  readonly units = new Map<string, Example>();
  readonly bare: { small?: Example; large?: Example } = {};
  type: ColumnType | undefined;
  format: string | undefined;
  misfit: Example | undefined;
  private readonly reader: Reader;

  constructor(convention: string, reader: Reader) {
    this.convention = convention;
    this.reader = reader;
  }

  /** A number that the file itself marks as one is the same number in every reading. */
  read(value: string, isTyped: boolean): Parsed | undefined {
    return this.reader(isTyped && this.convention === "," ? value.replace(".", ",") : value);
  }

  add(value: string, line: number, isTyped: boolean): Parsed | undefined {
    const parsed = this.read(value, isTyped);
    const isNewUnit = parsed?.unit !== undefined && !this.units.has(parsed.unit);
    const mostUnits =
      parsed?.type === "vector" ? 1 : parsed?.note === "word_unit" ? MOST_WORD_UNITS : Infinity;
    if (!parsed || (isNewUnit && this.units.size >= mostUnits)) {
      this.misfit ??= { shown: show(value), line };
      return undefined;
    }
    // Zero is the same in every unit.
    const size = Math.abs(Number(parsed.text));
    if (size !== 0 && isNewUnit) this.units.set(parsed.unit as string, { shown: show(value), line });
    if (size > 0 && !parsed.unit) this.bare[size > 1 ? "large" : "small"] ??= { shown: show(value), line };
    if (this.type !== "number" && this.type !== "timestamp") this.type = parsed.type;
    if (parsed.format !== "%Y-%m-%d") this.format ??= parsed.format;
    if (parsed.note && !this.notes.has(parsed.note)) {
      this.notes.set(parsed.note, { shown: show(value), line, text: parsed.text });
    }
    return parsed;
  }

  /** A number whose unit rules out one scale for all. Bare ones may share a currency, or be percents or fractions. */
  get oddUnit(): Example | undefined {
    const [[first, second], { small, large }] = [this.units.values(), this.bare];
    if (second || !first) return second;
    if (this.notes.has("word_unit")) return large ?? small;
    return this.units.has("%") && small && large ? first : undefined;
  }
}

/** The one or two rival readings of a column as one kind of value. */
export class Kind {
  readonly name: "number" | "date" | "boolean" | "vector";
  readonly readings: Reading[];
  fits = 0;
  misfits = 0;
  misfit: Example | undefined;
  /** The first value to which the rivals give different meanings. */
  disputed: Example | undefined;

  constructor(name: Kind["name"], readings: Reading[]) {
    this.name = name;
    this.readings = readings;
  }

  get isRuledOut(): boolean {
    return this.misfits > PLAINLY_OTHER && this.misfits > this.fits;
  }

  add(value: string, line: number, isTyped: boolean): void {
    const [one, rival] = this.readings;
    // A reading that has failed matters only for the values that its rival cannot read.
    const first = one?.misfit ? undefined : one?.add(value, line, isTyped);
    const second = rival?.misfit ? undefined : rival?.add(value, line, isTyped);
    if (first && second && first.text !== second.text) this.disputed ??= { shown: show(value), line };
    if (first || second || this.readings.some((reading) => reading.add(value, line, isTyped))) this.fits++;
    else if (this.misfits++ === 0) this.misfit = { shown: show(value), line };
  }
}
