import type { Dataset } from "@modelbuilder/contracts";

/** A valid dataset name that is as near to a file's as can be. */
export function datasetName(fileName: string): string {
  const name = fileName
    .replace(/\.(gz|zip)$/i, "")
    .replace(/\.(csv|tsv|txt|json|jsonl|ndjson|parquet|xlsx?|ods|arff|libsvm)$/i, "")
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/[^A-Za-z0-9_.-]+/g, "_")
    .replace(/^[_.-]+|_+$/g, "");
  return name.slice(0, 64) || "table";
}

/** Every build adds one of these for each classifier, which would soon bury people's own tables. */
export function isPublishedPrediction(dataset: Dataset): boolean {
  return dataset.detected === null && /_prediction_[a-z]+$/.test(dataset.name);
}

export function ownTablesFirst(datasets: Dataset[]): string[] {
  return datasets
    .toSorted((a, b) => Number(isPublishedPrediction(a)) - Number(isPublishedPrediction(b)))
    .map(({ name }) => name);
}
