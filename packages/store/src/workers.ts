import type { Page, PageQuery, WorkerInfo } from "@modelbuilder/contracts";
import type { Collections } from "./collections.ts";
import { findPage } from "./paging.ts";
import { FORMAT } from "./records.ts";

const SILENT_MS = 10_000;

export class Workers {
  constructor(private readonly collections: Collections) {}

  async beat(info: WorkerInfo): Promise<void> {
    await this.collections.workers.updateOne(
      { _id: info.id },
      { $set: { format: FORMAT, seen_at: new Date(info.seen_at), info } },
      { upsert: true },
    );
  }

  async leave(id: string): Promise<void> {
    await this.collections.workers.deleteOne({ _id: id });
  }

  /** Those that reported in the last ten seconds. */
  async list(page: PageQuery): Promise<Page<WorkerInfo>> {
    const alive = { seen_at: { $gt: new Date(Date.now() - SILENT_MS) } };
    const { items, total } = await findPage(this.collections.workers, alive, page, { sort: { _id: 1 } });
    return { items: items.map((record) => record.info), total };
  }
}
