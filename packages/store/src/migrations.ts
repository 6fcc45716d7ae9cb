import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { METRIC_NAMES, UserError } from "@modelbuilder/contracts";
import type { Db, IndexDescription } from "mongodb";
import { collectionsOf, DURABLE } from "./collections.ts";
import { Locks } from "./locks.ts";

const LOCK_MS = 10_000;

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
    ...METRIC_NAMES.map((metric) => ({ key: { [`rank.${metric}`]: -1, _id: 1 } })),
  ],
  logs: [{ key: { job_id: 1, _id: 1 } }],
  workers: [{ key: { seen_at: 1 }, expireAfterSeconds: 300 }],
  "fs.files": [{ key: { filename: 1, uploadDate: 1 } }, { key: { "metadata.job_id": 1 } }],
  "fs.chunks": [{ key: { files_id: 1, n: 1 }, unique: true }],
};

export type Migration = (db: Db) => Promise<void>;

/** Step N brings a database to format N. A step may be cut off and run again, so it must be repeatable. */
const MIGRATIONS: Migration[] = [
  async (db) => {
    await Promise.all(Object.entries(INDEXES).map(([name, keys]) => db.collection(name).createIndexes(keys)));
  },
];

/** Brings the database up to date. Of replicas that start together, one works and the others wait for it. */
export async function migrate(db: Db, migrations: Migration[] = MIGRATIONS): Promise<void> {
  const collections = collectionsOf(db);
  const locks = new Locks(collections);
  const holder = randomUUID();
  const storedFormat = async (): Promise<number> => {
    const format = (await collections.counters.findOne({ _id: "format" }))?.value ?? 0;
    if (format <= migrations.length) return format;
    throw new UserError(
      "newer_format",
      `The database is in format ${format}, and this release reads up to ${migrations.length}. Upgrade modelbuilder.`,
    );
  };

  while ((await storedFormat()) < migrations.length) {
    if (!(await locks.take("migrate", holder, LOCK_MS))) {
      await sleep(100);
      continue;
    }
    // A renewal that fails only lets another replica repeat the step.
    const renewal = setInterval(() => locks.take("migrate", holder, LOCK_MS).catch(() => {}), LOCK_MS / 4);
    try {
      const format = await storedFormat();
      const step = migrations[format];
      if (!step) return;
      await step(db);
      await collections.counters.updateOne(
        { _id: "format" },
        { $max: { value: format + 1 } },
        { upsert: true, ...DURABLE },
      );
    } finally {
      clearInterval(renewal);
      await locks.give("migrate", holder);
    }
  }
}
