import type { ColumnType } from "@modelbuilder/contracts";
import { show } from "../../messages.ts";
import { uniqueNames } from "../../names.ts";
import type { Import, Source, SourceRow } from "../source.ts";
import { parseDateFormat } from "./date-formats.ts";
import { dateReader, forcedDateReader } from "./dates.ts";
import { type MissingKind, missingKind } from "./missing.ts";
import { readInteger, readNumber } from "./numbers.ts";
import { booleanReader, type Note, type Parsed, type Reader, readVector } from "./reader.ts";

/** After this many values that do not fit, and more than fit, a column is plainly of another kind. */
const PLAINLY_OTHER = 20;

/** A value and where it stands, ready for a message. */
export interface Example {
  shown: string;
  line: number;
}

/** One way to read a column, such as numbers with a decimal comma, and how it has fared. */
export class Reading {
  readonly convention: string;
  readonly read: Reader;
  readonly notes = new Map<Note, Example & { text: string }>();
  type: ColumnType | undefined;
  format: string | undefined;
  misfit: Example | undefined;
  private unit: string | undefined;

  constructor(convention: string, read: Reader) {
    this.convention = convention;
    this.read = read;
  }

  add(value: string, line: number): Parsed | undefined {
    const parsed = this.read(value);
    // Zero is the same in every unit.
    if (parsed && parsed.text !== "0") this.unit ??= parsed.unit ?? "";
    if (!parsed || (parsed.text !== "0" && this.unit !== (parsed.unit ?? ""))) {
      this.misfit ??= { shown: show(value), line };
      return undefined;
    }
    if (this.type !== "number" && this.type !== "timestamp") this.type = parsed.type;
    if (parsed.format !== "%Y-%m-%d") this.format ??= parsed.format;
    if (parsed.note && !this.notes.has(parsed.note)) {
      this.notes.set(parsed.note, { shown: show(value), line, text: parsed.text });
    }
    return parsed;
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

  add(value: string, line: number): void {
    const [one, rival] = this.readings;
    // A reading that has failed matters only for the values that its rival cannot read.
    const first = one?.misfit ? undefined : one?.add(value, line);
    const second = rival?.misfit ? undefined : rival?.add(value, line);
    if (first && second && first.text !== second.text) this.disputed ??= { shown: show(value), line };
    if (first || second || this.readings.some((reading) => reading.add(value, line))) this.fits++;
    else if (this.misfits++ === 0) this.misfit = { shown: show(value), line };
  }
}

/** What the values of one column say about its type. */
export interface ColumnSurvey {
  forced: ColumnType | undefined;
  kinds: Kind[];
  /** Whether it has any cell at all, and whether any is more than a mark for a missing value. */
  hasCells: boolean;
  hasValues: boolean;
  marks: Map<MissingKind, Example>;
  /** What a file with types of its own calls these values. */
  origin: "text" | "fraction" | "other" | undefined;
}

export class Survey {
  readonly columns: ColumnSurvey[] = [];
  private readonly source: Source;
  private readonly job: Import;
  private readonly nullValues: Set<string>;
  private readonly dateFormat: ReturnType<typeof parseDateFormat> | undefined;

  constructor(source: Source, job: Import) {
    this.source = source;
    this.job = job;
    this.nullValues = new Set(job.options.null_values);
    this.dateFormat = job.options.date_format ? parseDateFormat(job.options.date_format) : undefined;
  }

  add(rows: SourceRow[]): void {
    this.widen(rows.reduce((width, { cells }) => Math.max(width, cells.length), this.source.names.length));
    for (const { line, cells } of rows) {
      for (let index = 0; index < cells.length; index++) {
        const cell = cells[index];
        if (cell) this.addCell(this.columns[index] as ColumnSurvey, cell, line);
      }
    }
    const { native } = this.source;
    if (!native?.size) return;
    this.columns.forEach((column, index) => {
      column.origin = native.get(index) ?? "text";
    });
  }

  private addCell(column: ColumnSurvey, cell: string, line: number): void {
    column.hasCells = true;
    if (column.kinds.length === 0 && column.hasValues) return;
    const value = cell.trim();
    if (this.nullValues.size > 0 && this.nullValues.has(value)) return;
    const mark = missingKind(value);
    if (mark) {
      if (!column.marks.has(mark)) column.marks.set(mark, { shown: show(value), line });
      return;
    }
    column.hasValues = true;
    let isAnyRuledOut = false;
    for (const kind of column.kinds) {
      kind.add(value, line);
      isAnyRuledOut ||= kind.isRuledOut;
    }
    if (isAnyRuledOut && !column.forced) column.kinds = column.kinds.filter((kind) => !kind.isRuledOut);
  }

  private widen(width: number): void {
    if (width <= this.columns.length) return;
    const { columns, types = [] } = this.job.options;
    const originals = Array.from(
      { length: width },
      (_, index) => columns?.[index] ?? this.source.names[index],
    );
    const asked = new Map(types.map(({ column, type }) => [column, type]));
    uniqueNames(originals).forEach((name, index) => {
      if (index < this.columns.length) return;
      const forced = asked.get(name) ?? this.source.declared?.[index];
      const kinds = this.kindsFor(forced);
      this.columns.push({
        forced,
        kinds,
        hasCells: false,
        hasValues: false,
        marks: new Map(),
        origin: undefined,
      });
    });
  }

  private kindsFor(forced: ColumnType | undefined): Kind[] {
    const numbers = ([".", ","] as const).map((decimal) => {
      const read: Reader = (value) =>
        forced === "integer" ? readInteger(value, decimal) : readNumber(value, decimal, forced === "number");
      return new Reading(decimal, read);
    });
    const orders = this.dateFormat?.order ? [this.dateFormat.order] : (["day", "month"] as const);
    const dates = orders.map((order) => {
      const read = dateReader(order, this.dateFormat);
      return new Reading(
        order,
        forced === "date" || forced === "timestamp" ? forcedDateReader(read, forced) : read,
      );
    });
    // Dates come first for the sake of a date_format such as %Y%m%d, whose dates are numbers too.
    const kinds = [
      new Kind("date", dates),
      new Kind("number", numbers),
      new Kind("boolean", [new Reading("", booleanReader(forced === "boolean"))]),
      new Kind("vector", [new Reading("", readVector)]),
    ];
    const wanted = forced === "integer" ? "number" : forced === "timestamp" ? "date" : forced;
    return kinds.filter(({ name }) => !wanted || name === wanted);
  }
}
