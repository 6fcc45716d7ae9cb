import type { Features, MetricName } from "@modelbuilder/contracts";
import type { Manifest, SearchJob, StoredCandidate } from "@modelbuilder/store";
import type { SearchState } from "./planner.ts";
import type { SearchServices } from "./services.ts";

const ALL_WORKERS = { offset: 0, limit: 1000 };
const COUNT_CORES_EVERY_MS = 1000;

export interface StoredState extends SearchState {
  candidates: StoredCandidate[];
}

/** Reads one search's state. It is asked twice for each candidate, so it keeps what cannot change. */
export class StateReader {
  private features: Features | undefined;
  private candidates: StoredCandidate[] = [];
  private workers = { cores: [] as number[], countedAt: 0 };

  constructor(private readonly services: SearchServices) {}

  async read({ _id, request, search, metric, manifest }: SearchJob): Promise<StoredState> {
    const { store, engine } = this.services;
    const [features, candidates, cores] = await Promise.all([
      this.features ?? store.files.readJson<Manifest>(manifest as string).then(({ features }) => features),
      store.candidates.of(_id, this.candidates),
      this.coresOfWorkers(),
    ]);
    this.features = features;
    this.candidates = candidates;
    return {
      features,
      request,
      metric: metric as MetricName,
      limits: { seconds: search.seconds, candidates: search.candidates },
      spentSeconds: search.spent_seconds,
      closingSeconds: search.closing_seconds,
      cores: cores.reduce((sum, each) => sum + each),
      coresEach: Math.min(...cores),
      taskMemoryBytes: engine.taskMemoryBytes,
      isCluster: engine.isCluster,
      candidates,
    };
  }

  private async coresOfWorkers(): Promise<number[]> {
    const { store, engine } = this.services;
    if (Date.now() - this.workers.countedAt > COUNT_CORES_EVERY_MS) {
      const { items } = await store.workers.list(ALL_WORKERS);
      const cores = items.filter(({ draining }) => !draining).map((worker) => worker.cores);
      // Just after an outage, no worker has reported yet.
      this.workers = { cores: cores.length > 0 ? cores : [engine.cores], countedAt: Date.now() };
    }
    return this.workers.cores;
  }
}
