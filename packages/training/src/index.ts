export { sparkArchive } from "./archive.ts";
export { baselineOf, baselineWarnings } from "./baseline.ts";
export { predictBatch } from "./batch.ts";
export { train } from "./train.ts";
