export { findLeaks } from "./leaks.ts";
export { type SampleColumn, sampleRows } from "./sample.ts";
export { findRecoding, findSkew } from "./skew.ts";
export * from "./warnings.ts";
