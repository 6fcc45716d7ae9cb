import { createReadStream } from "node:fs";
import { json } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import type { Params, Slot } from "@modelbuilder/contracts";
import { type Fitted, readFitted, type SavedModel } from "@modelbuilder/scoring";
import { extract } from "tar-stream";

/** More would stall the gateway that parses a model's numbers, and fill its memory. */
export const MOST_SCORER_BYTES = 100_000_000;

/** The part of a model file's manifest that its scorer needs. */
interface Manifest {
  classifier: string;
  params: Params;
  slots: Slot[];
  /** The classes that each model knows: there is one model, or one for each fold of a bagged candidate. */
  fits: number[][];
}

/** Reads a model file into the scorer's form: models to average. Empty for one that predicts by batch only. */
export async function readMember(modelPath: string): Promise<Fitted[]> {
  const entries = extract();
  // A failure to read reaches the loop below through `entries`.
  pipeline(createReadStream(modelPath), entries).catch(() => {});
  let manifest: Manifest | undefined;
  // The engine writes the manifest first and the numbers next.
  for await (const entry of entries) {
    const { name, size = 0 } = entry.header;
    if (name === "manifest.json") manifest = (await json(entry)) as Manifest;
    else if (name !== "numbers.json" || size > MOST_SCORER_BYTES || !manifest) break;
    else return fittedOf(manifest, (await json(entry)) as SavedModel[][]);
  }
  return [];
}

function fittedOf({ classifier: id, params, slots, fits }: Manifest, numbers: SavedModel[][]): Fitted[] {
  const features = slots.map(({ name }) => name);
  return numbers.flatMap(
    (saved, at) => readFitted(saved, { id, params, features, classes: fits[at] ?? [] }) ?? [],
  );
}
