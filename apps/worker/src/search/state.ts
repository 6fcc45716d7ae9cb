import { ENSEMBLE, type Features, type MetricName } from "@modelbuilder/contracts";
import type { Manifest, SearchJob, StoredCandidate } from "@modelbuilder/store";
import { closingSeconds, type TableSize } from "./budget.ts";
import type { SearchState } from "./planner.ts";
import type { SearchServices } from "./services.ts";

const ALL_WORKERS = { offset: 0, limit: 1000 };
const COUNT_CORES_EVERY_MS = 1000;

export interface StoredState extends SearchState {
  candidates: StoredCandidate[];
}

/** What a search starts its training with. */
interface Given {
  features: Features;
  test: TableSize | null;
}

/** Reads one search's state. It is asked twice for each candidate, so it keeps what cannot change. */
export class StateReader {
  private given: Given | undefined;
  private candidates: StoredCandidate[] = [];
  private workers = { cores: [] as number[], countedAt: 0 };

  constructor(private readonly services: SearchServices) {}

  async read(job: SearchJob): Promise<StoredState> {
    const { store, engine } = this.services;
    const { request, search, metric } = job;
    const [given, candidates, cores] = await Promise.all([
      this.given ?? this.readGiven(job),
      store.candidates.of(job._id, this.candidates),
      this.coresOfWorkers(),
    ]);
    this.given = given;
    this.candidates = candidates;
    const { features, test } = given;
    const hopeful = candidates.filter(({ status }) => status !== "failed" && status !== "cancelled");
    const datasets = new Set([ENSEMBLE, ...hopeful.map(({ classifier }) => classifier)]).size;
    return {
      features,
      request,
      metric: metric as MetricName,
      limits: { seconds: search.seconds, candidates: search.candidates },
      spentSeconds: search.spent_seconds,
      closingSeconds: closingSeconds(test, Math.max(2, datasets), request.publish),
      cores: cores.reduce((sum, each) => sum + each),
      coresEach: Math.min(...cores),
      taskMemoryBytes: engine.taskMemoryBytes,
      isCluster: engine.isCluster,
      candidates,
    };
  }

  private async readGiven({ manifest, inputs }: SearchJob): Promise<Given> {
    const { files, datasets } = this.services.store;
    const [{ features }, test] = await Promise.all([
      files.readJson<Manifest>(manifest as string),
      inputs.test && datasets.revision(inputs.test.revision),
    ]);
    return { features, test: test && { rows: test.rows, columns: test.columns.length } };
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
