import { text } from "node:stream/consumers";
import { type PredictResponse, UserError } from "@modelbuilder/contracts";
import { type LoadedScorer, loadScorer } from "@modelbuilder/scoring";
import type { FileId, Manifest, ResolvedModel, Store } from "@modelbuilder/store";
import { upgradeManifest } from "@modelbuilder/store";
import { LRUCache } from "lru-cache";
import { unlessFreed } from "./http/refusals.ts";

/** How long a gateway may go on serving the version that an alias pointed to. */
const RESOLVE_EVERY_MS = 1000;
const MOST_REFS = 1000;
const MOST_SCORERS = 200;
const MOST_EXPORT_CHARACTERS = 64 * 1024 ** 2;

interface Target {
  model: PredictResponse["model"];
  /** The columns that a row holds. */
  inputs: Set<string>;
  file: FileId;
}

/** Loaded models for online prediction. Promises are cached, so that requests which come together share one read. */
export class Scorers {
  private readonly targets = new LRUCache<string, Promise<Target>>({ max: MOST_REFS, ttl: RESOLVE_EVERY_MS });
  private readonly loaded = new LRUCache<FileId, Promise<LoadedScorer>>({
    max: MOST_SCORERS,
    maxSize: MOST_EXPORT_CHARACTERS,
  });

  constructor(private readonly store: Store) {}

  async get(ref: string, candidate?: string): Promise<Omit<Target, "file"> & { scorer: LoadedScorer }> {
    const { model, inputs, file } = await this.target(ref, candidate);
    return { model, inputs, scorer: await this.scorer(file) };
  }

  /** For when this gateway has itself changed what a ref means. */
  forgetRefs(): void {
    this.targets.clear();
  }

  private target(ref: string, candidate?: string): Promise<Target> {
    const key = JSON.stringify([ref, candidate]);
    const known = this.targets.get(key);
    if (known) return known;
    const target = this.store.models.resolve(ref, candidate).then(async (resolved) => ({
      model: {
        name: resolved.version.name,
        version: resolved.version.version,
        candidate: resolved.candidate.id,
      },
      inputs: new Set(resolved.version.inputs.map(({ name }) => name)),
      file: await scorerFile(this.store, resolved),
    }));
    this.targets.set(key, target);
    target.catch(() => this.targets.delete(key));
    return target;
  }

  private scorer(file: FileId): Promise<LoadedScorer> {
    const known = this.loaded.get(file);
    if (known) return known;
    const loading = unlessFreed(text(this.store.files.read(file))).then((json) => {
      const scorer = loadScorer(JSON.parse(json));
      // Set again, now that its size is known. One that is over the whole bound is kept alone.
      this.loaded.set(file, Promise.resolve(scorer), { size: Math.min(json.length, MOST_EXPORT_CHARACTERS) });
      return scorer;
    });
    this.loaded.set(file, loading, { size: 1 });
    loading.catch(() => this.loaded.delete(file));
    return loading;
  }
}

export function manifestOf(store: Store, { version }: ResolvedModel): Promise<Manifest> {
  return unlessFreed(store.files.readJson<Manifest>(version.manifest).then(upgradeManifest));
}

/** The candidate's JSON export, or a refusal that says why it has none. */
export async function scorerFile(store: Store, resolved: ResolvedModel): Promise<FileId> {
  const { version, candidate } = resolved;
  if (candidate.files?.scorer) return candidate.files.scorer;
  const reason =
    (await manifestOf(store, resolved)).features.unscorable ?? "A custom estimator runs only on Spark.";
  const batch = `POST /models/${version.name}@${version.version}/batch?candidate=${candidate.id}`;
  const detail = `This model has no online prediction or JSON export. ${reason} Use batch prediction: ${batch}.`;
  throw new UserError("not_scorable", detail, { status: 409 });
}
