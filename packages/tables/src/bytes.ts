import { open } from "node:fs/promises";

const PIECE_BYTES = 1024 ** 2;

export async function readBytes(path: string, position: number, length: number): Promise<Buffer> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

/**
 * A file, or the part from `start` to before `end`, in pieces that each overwrite the one before. A stream takes
 * new memory for each piece, which costs more than the reading.
 */
export async function* readInPlace(
  path: string,
  { start = 0, end = Infinity, signal }: { start?: number; end?: number; signal?: AbortSignal },
): AsyncGenerator<Buffer> {
  const file = await open(path);
  try {
    const buffer = Buffer.allocUnsafe(Math.min(PIECE_BYTES, (await file.stat()).size));
    for (let at = start; at < end; ) {
      signal?.throwIfAborted();
      const { bytesRead } = await file.read(buffer, 0, Math.min(buffer.length, end - at), at);
      if (bytesRead === 0) return;
      yield buffer.subarray(0, bytesRead);
      at += bytesRead;
    }
  } finally {
    await file.close();
  }
}
