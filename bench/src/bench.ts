import type { Data } from "./data.ts";

/** What every scenario gets. */
export interface Bench {
  data: Data;
  /** Removed when the run ends. */
  folder: string;
  runs: number;
  warmUps: number;
  /** The peers to compare with. */
  peers: string[];
  sizes: Sizes;
}

export interface Sizes {
  classifiers: string[];
  forestGrid: Record<string, number[]>;
  largeRows: number;
  uploadBytes: number;
  queuedBuilds: number;
  clients: number;
  loadSeconds: number;
}

export const FULL: Sizes = {
  classifiers: ["lr", "dt", "rf", "gb", "nb", "svc"],
  forestGrid: { maxDepth: [4, 6, 8, 10], numTrees: [10, 20, 30], minInstancesPerNode: [1, 10] },
  largeRows: 1_000_000,
  uploadBytes: 1e9,
  queuedBuilds: 1000,
  clients: 100,
  loadSeconds: 5,
};

export const SMOKE: Sizes = {
  classifiers: ["lr"],
  forestGrid: { maxDepth: [2, 3] },
  largeRows: 2000,
  uploadBytes: 200_000,
  queuedBuilds: 20,
  clients: 4,
  loadSeconds: 0.3,
};

/** One side of a comparison. */
export interface Measurement {
  name: string;
  /** One for each run. */
  values: number[];
  unit: "s" | "ms" | "/s" | "MB";
  auc?: Record<string, number>;
  peakBytes?: number;
}

/** A figure, and the target that it must reach or stay within, if it has one. */
export interface Finding {
  name: string;
  value: number;
  atLeast?: number;
  atMost?: number;
}

export interface Result {
  measurements: Measurement[];
  findings: Finding[];
}

export interface Scenario {
  title: string;
  run(bench: Bench): Promise<Result>;
}

export function say(line: string): void {
  console.error(line);
}
