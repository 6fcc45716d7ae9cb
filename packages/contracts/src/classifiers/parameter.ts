import type { Params } from "../requests.ts";

export type ParamValue = Params[string];

/** One of a classifier's parameters, under its library's name and with its library's default. */
export interface Parameter {
  type: "integer" | "number" | "boolean" | "text" | "numbers";
  description: string;
  default: ParamValue | null;
  choices?: string[];
  /** What a value must be, to end the sentence "It must be ...". */
  expected: string;
  accepts(value: ParamValue): boolean;
}

interface Range {
  min?: number;
  above?: number;
  max?: number;
}

const LARGEST_JAVA_INT = 2 ** 31 - 1;
const LONGEST_LIST = 20;

function isWithin(value: unknown, { min = -Infinity, above = -Infinity, max = Infinity }: Range): boolean {
  return typeof value === "number" && Number.isFinite(value) && value >= min && value > above && value <= max;
}

function inWords(noun: string, { min, above, max }: Range): string {
  const limits = [
    min === undefined ? [] : `at least ${min}`,
    above === undefined ? [] : `above ${above}`,
    max === undefined ? [] : `at most ${max}`,
  ].flat();
  return limits.length === 0 ? noun : `${noun}, ${limits.join(" and ")}`;
}

export function integer(initial: number | null, range: Range, description: string): Parameter {
  const bounded = { max: LARGEST_JAVA_INT, ...range };
  return {
    type: "integer",
    description,
    default: initial,
    expected: inWords("a whole number", bounded),
    accepts: (value) => Number.isInteger(value) && isWithin(value, bounded),
  };
}

export function number(initial: number | null, range: Range, description: string): Parameter {
  return {
    type: "number",
    description,
    default: initial,
    expected: inWords("a number", range),
    accepts: (value) => isWithin(value, range),
  };
}

export function flag(initial: boolean, description: string): Parameter {
  return {
    type: "boolean",
    description,
    default: initial,
    expected: "true or false",
    accepts: (value) => typeof value === "boolean",
  };
}

export function choice(initial: string, choices: string[], description: string): Parameter {
  return {
    type: "text",
    description,
    default: initial,
    choices,
    expected: `one of ${choices.join(", ")}`,
    accepts: (value) => typeof value === "string" && choices.includes(value),
  };
}

export function list(
  range: Range & { whole?: true },
  initial: number[] | null,
  description: string,
): Parameter {
  const fits = (item: number): boolean => isWithin(item, range) && (!range.whole || Number.isInteger(item));
  return {
    type: "numbers",
    description,
    default: initial,
    expected: `a list of 1 to ${LONGEST_LIST} ${inWords(range.whole ? "whole numbers" : "numbers", range)}`,
    accepts: (value) =>
      Array.isArray(value) && value.length > 0 && value.length <= LONGEST_LIST && value.every(fits),
  };
}

export function without<Value>(all: Record<string, Value>, ...names: string[]): Record<string, Value> {
  return Object.fromEntries(Object.entries(all).filter(([name]) => !names.includes(name)));
}

export const seed = integer(null, { min: 0 }, "Starts the random numbers. Default: the build's seed.");

export const thresholds: Parameter = {
  type: "numbers",
  description: "One for each class. The class with the greatest probability over threshold is predicted.",
  default: null,
  expected: "a list with a number for each class, none negative and at most one of them 0",
  accepts: (value) =>
    Array.isArray(value) &&
    value.length >= 2 &&
    value.every((item) => isWithin(item, { min: 0 })) &&
    value.filter((item) => item === 0).length <= 1,
};
