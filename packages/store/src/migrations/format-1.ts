import type { Db, IndexDescription } from "mongodb";

const INDEXES: Record<string, IndexDescription[]> = {
  jobs: [
    { key: { order: -1 } },
    { key: { status: 1, order: -1 } },
    { key: { kind: 1, order: -1 } },
    { key: { kind: 1, status: 1, order: -1 } },
    { key: { model_name: 1, order: -1 } },
    { key: { outputs: 1, order: -1 } },
    { key: { "idempotency.key": 1 }, unique: true, sparse: true },
    { key: { finished_at: 1 } },
    { key: { files: 1 } },
    { key: { revisions: 1 } },
  ],
  datasets: [{ key: { revision: 1 } }],
  revisions: [{ key: { file: 1 } }],
  versions: [
    { key: { name: 1, version: -1 }, unique: true },
    { key: { deleted: 1, name: 1, version: -1 } },
    { key: { files: 1 } },
    { key: { revisions: 1 } },
  ],
  leaderboard: [
    ...["job_id", "project", "experiment", "model", "tags", "metric", "evaluation.fingerprint"].map(
      (field) => ({
        key: { [field]: 1 },
      }),
    ),
  ],
  logs: [{ key: { job_id: 1, _id: 1 } }],
  workers: [{ key: { seen_at: 1 }, expireAfterSeconds: 300 }],
  "fs.files": [{ key: { filename: 1, uploadDate: 1 } }, { key: { "metadata.job_id": 1 } }],
  "fs.chunks": [{ key: { files_id: 1, n: 1 }, unique: true }],
};

export async function toFormat1(db: Db): Promise<void> {
  await Promise.all(Object.entries(INDEXES).map(([name, keys]) => db.collection(name).createIndexes(keys)));
}
