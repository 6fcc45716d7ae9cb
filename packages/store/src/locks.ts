import { type Collections, unlessDuplicate } from "./collections.ts";

/** Locks that lapse. They only save repeated work: whatever runs under one is safe to run twice. */
export class Locks {
  constructor(private readonly collections: Collections) {}

  /** Takes the lock, or extends it for its holder. */
  take(name: string, holder: string, ms: number): Promise<boolean> {
    const now = Date.now();
    return unlessDuplicate(
      this.collections.locks.updateOne(
        { _id: name, $or: [{ holder }, { until: { $lt: new Date(now) } }] },
        { $set: { holder, until: new Date(now + ms) } },
        { upsert: true },
      ),
    );
  }

  async give(name: string, holder: string): Promise<void> {
    await this.collections.locks.deleteOne({ _id: name, holder });
  }
}
