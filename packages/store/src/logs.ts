import type { Collections } from "./collections.ts";
import { FORMAT } from "./records.ts";

/** What users' code printed. */
export class Logs {
  constructor(private readonly collections: Collections) {}

  async append(jobId: string, text: string): Promise<void> {
    await this.collections.logs.insertOne({ format: FORMAT, job_id: jobId, text });
  }

  async *read(jobId: string): AsyncIterable<string> {
    for await (const { text } of this.collections.logs.find({ job_id: jobId }, { sort: { _id: 1 } }))
      yield text;
  }
}
