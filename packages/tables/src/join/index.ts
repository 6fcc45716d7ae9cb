import { stat, writeFile } from "node:fs/promises";
import { readBytes, readInPlace } from "../bytes.ts";
import { decodeStruct, encodeStruct, type List, type Struct } from "./thrift.ts";

const MARK = Buffer.from("PAR1");
/** The footer's length and the mark. */
const END_BYTES = 8;
/** The numbers of fields in parquet.thrift. */
const FILE = { rows: 3, groups: 4 };
const GROUP = { columns: 1, offsets: [5] };
const COLUMN = { details: 3, offsets: [2, 4, 6] };
const DETAILS = { offsets: [9, 10, 11, 14] };

function structsIn(struct: Struct, id: number): Struct[] {
  return (struct.get(id)?.value as List | undefined)?.items as Struct[];
}

/** An offset of 0 stands for none. */
function move(struct: Struct, ids: number[], by: number): void {
  for (const id of ids) {
    const field = struct.get(id);
    if (field?.value) field.value = (field.value as bigint) + BigInt(by);
  }
}

function moveGroup(group: Struct, by: number): void {
  move(group, GROUP.offsets, by);
  for (const column of structsIn(group, GROUP.columns)) {
    move(column, COLUMN.offsets, by);
    move(column.get(COLUMN.details)?.value as Struct, DETAILS.offsets, by);
  }
}

async function readFooter(path: string): Promise<{ footer: Struct; start: number }> {
  const end = (await stat(path)).size - END_BYTES;
  const length = (await readBytes(path, end, 4)).readUInt32LE();
  return { footer: decodeStruct(await readBytes(path, end - length, length)), start: end - length };
}

/**
 * Puts the row groups of files that `writeParquet` wrote with one schema into one file, without decoding them.
 * DuckDB would encode them all again, which takes half as long as making them from CSV.
 */
export async function joinParquet(paths: string[], outPath: string, signal?: AbortSignal): Promise<void> {
  async function* bytes(): AsyncGenerator<Buffer> {
    yield MARK;
    let whole: Struct | undefined;
    let written = 0;
    for (const path of paths) {
      const { footer, start } = await readFooter(path);
      const groups = structsIn(footer, FILE.groups);
      for (const group of groups) moveGroup(group, written);
      if (whole) {
        structsIn(whole, FILE.groups).push(...groups);
        (whole.get(FILE.rows) as { value: bigint }).value += footer.get(FILE.rows)?.value as bigint;
      }
      whole ??= footer;
      yield* readInPlace(path, { start: MARK.length, end: start, signal });
      written += start - MARK.length;
    }
    const encoded = encodeStruct(whole as Struct);
    const length = Buffer.alloc(4);
    length.writeUInt32LE(encoded.length);
    yield Buffer.concat([encoded, length, MARK]);
  }
  await writeFile(outPath, bytes());
}
