import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { Readable } from "node:stream";
import { json } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { UserError } from "@modelbuilder/contracts";
import { type Db, ObjectId } from "mongodb";
import { CHUNK_BYTES, ChunkWriter, readChunks } from "./chunks.ts";
import { type Collections, DURABLE } from "./collections.ts";
import type { FileId } from "./records.ts";

const MIB = 1024 ** 2;
/** mongod stops altogether when its disk fills, so files are refused while it still has room for records. */
const RESERVE_BYTES = 256 * MIB;
const CHECK_EVERY_BYTES = 64 * MIB;
const CHECK_EVERY_MS = 1000;

/** Immutable files in GridFS. Each is marked with the job that wrote it, and lives while a record names it. */
export class Files {
  private room = { bytes: 0, checkedAt: 0 };

  constructor(
    private readonly db: Db,
    private readonly collections: Collections,
  ) {}

  async put(jobId: string, source: AsyncIterable<Uint8Array>, signal?: AbortSignal): Promise<FileId> {
    const { files, chunks } = this.collections;
    const _id = new ObjectId();
    const writer = new ChunkWriter(chunks, _id, (bytes) => this.reserve(bytes));
    try {
      await pipeline(source, writer, { signal });
      const file = { _id, length: writer.length, chunkSize: CHUNK_BYTES, uploadDate: new Date() };
      await files.insertOne({ ...file, filename: jobId, metadata: { job_id: jobId } }, DURABLE);
    } catch (error) {
      // Not awaited, as the cause may be that MongoDB is away. The sweep finds what this misses.
      writer
        .settled()
        .then(() => this.remove([_id]))
        .catch(() => {});
      throw error;
    }
    return _id.toHexString();
  }

  async putFile(jobId: string, path: string, signal?: AbortSignal): Promise<FileId> {
    // Each read takes this much new memory, however little is left.
    const highWaterMark = Math.min(MIB, (await stat(path)).size + 1);
    return this.put(jobId, createReadStream(path, { highWaterMark }), signal);
  }

  putJson(jobId: string, value: unknown): Promise<FileId> {
    return this.put(jobId, Readable.from([Buffer.from(JSON.stringify(value))]));
  }

  read(id: FileId): Readable {
    return Readable.from(readChunks(this.collections, new ObjectId(id)), { objectMode: false });
  }

  async readJson<T>(id: FileId): Promise<T> {
    return (await json(this.read(id))) as T;
  }

  /** Removes those of the files that no record names. */
  async release(ids: FileId[]): Promise<number> {
    const unused = new Set(ids);
    const { jobs, revisions, versions } = this.collections;
    // Jobs come first: a job lets go of a file only after the revision or version has taken it.
    for (const [collection, field] of [
      [jobs, "files"],
      [revisions, "file"],
      [versions, "files"],
    ] as const) {
      if (unused.size === 0) return 0;
      const holders = this.db
        .collection(collection.collectionName)
        .find({ [field]: { $in: [...unused] } }, { projection: { [field]: 1 } });
      for await (const holder of holders) for (const id of [holder[field]].flat()) unused.delete(id);
    }
    await this.remove([...unused].map((id) => new ObjectId(id)));
    return unused.size;
  }

  /** Removes what an ended job wrote and nothing kept. */
  async releaseOf(jobId: string): Promise<void> {
    const files = await this.collections.files.find({ "metadata.job_id": jobId }).toArray();
    await this.release(files.map((file) => file._id.toHexString()));
  }

  private async remove(ids: ObjectId[]): Promise<void> {
    if (ids.length === 0) return;
    await this.collections.files.deleteMany({ _id: { $in: ids } });
    await this.collections.chunks.deleteMany({ files_id: { $in: ids } });
  }

  /** Throws unless MongoDB's disk can take so many bytes more. */
  async reserve(bytes: number): Promise<void> {
    if (this.room.bytes < bytes || Date.now() - this.room.checkedAt > CHECK_EVERY_MS) {
      const { fsTotalSize, fsUsedSize } = await this.db.command({ dbStats: 1 });
      // Hosted servers may not say how large their disk is.
      const free = fsTotalSize ? fsTotalSize - fsUsedSize - RESERVE_BYTES : Number.POSITIVE_INFINITY;
      if (free < bytes) {
        throw new UserError(
          "disk_full",
          "MongoDB's disk is nearly full, so nothing more is stored. What it holds is safe. " +
            "Free some space, or delete datasets and models, and try again.",
          { status: 507 },
        );
      }
      this.room = { bytes: Math.min(free, CHECK_EVERY_BYTES), checkedAt: Date.now() };
    }
    this.room.bytes -= bytes;
  }
}
