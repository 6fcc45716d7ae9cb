export { sparkArchive } from "./archive.ts";
export { baselineOf, baselineWarnings } from "./baseline.ts";
export { predictBatch } from "./batch.ts";
export { PREDICTION_COLUMNS } from "./prediction-rows.ts";
export { train } from "./train.ts";
