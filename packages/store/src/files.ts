import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { json } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { UserError } from "@modelbuilder/contracts";
import { type Db, GridFSBucket, ObjectId } from "mongodb";
import { type Collections, DURABLE } from "./collections.ts";
import type { FileId } from "./records.ts";

const MIB = 1024 ** 2;
/** mongod stops altogether when its disk fills, so files are refused while it still has room for records. */
const RESERVE_BYTES = 256 * MIB;
const CHECK_EVERY_BYTES = 64 * MIB;
const CHECK_EVERY_MS = 1000;

/** Immutable files in GridFS. Each is marked with the job that wrote it, and lives while a record names it. */
export class Files {
  private readonly bucket: GridFSBucket;
  private room = { bytes: 0, checkedAt: 0 };

  constructor(
    private readonly db: Db,
    private readonly collections: Collections,
  ) {
    // A chunk that a crash of mongod took back would else be noticed only when the file is read.
    this.bucket = new GridFSBucket(db, { chunkSizeBytes: 2 * MIB, ...DURABLE });
  }

  async put(jobId: string, source: AsyncIterable<Uint8Array>, signal?: AbortSignal): Promise<FileId> {
    const upload = this.bucket.openUploadStream(jobId, { metadata: { job_id: jobId } });
    try {
      await pipeline(this.whileThereIsRoom(source), upload, { signal });
    } catch (error) {
      // Not awaited, as the cause may be that MongoDB is away. The sweep finds what this misses.
      this.remove([upload.id]).catch(() => {});
      throw error;
    }
    return upload.id.toHexString();
  }

  putFile(jobId: string, path: string, signal?: AbortSignal): Promise<FileId> {
    return this.put(jobId, createReadStream(path, { highWaterMark: MIB }), signal);
  }

  putJson(jobId: string, value: unknown): Promise<FileId> {
    return this.put(jobId, Readable.from([Buffer.from(JSON.stringify(value))]));
  }

  read(id: FileId): Readable {
    const stream = this.bucket.openDownloadStream(new ObjectId(id));
    // Destroying the stream leaves its cursor open.
    return stream.once("close", () => stream.abort().catch(() => {}));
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
    const files = await this.bucket.find({ "metadata.job_id": jobId }).toArray();
    await this.release(files.map((file) => file._id.toHexString()));
  }

  private async remove(ids: ObjectId[]): Promise<void> {
    if (ids.length === 0) return;
    await this.db.collection("fs.files").deleteMany({ _id: { $in: ids } });
    await this.db.collection("fs.chunks").deleteMany({ files_id: { $in: ids } });
  }

  private async *whileThereIsRoom(source: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    for await (const chunk of source) {
      await this.reserve(chunk.length);
      yield chunk;
    }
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
