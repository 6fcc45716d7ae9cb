/** As much of Thrift's compact protocol as it takes to change numbers in a Parquet footer and keep all else. */

const [TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, STRUCT] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 12];
const LONG_LIST = 15;

/** A value that is no integer, list or struct stays as it was encoded. */
type Value = bigint | List | Struct | Buffer;
export interface List {
  type: number;
  items: Value[];
}
/** Fields by their numbers. */
export type Struct = Map<number, { type: number; value: Value }>;

export function decodeStruct(bytes: Buffer): Struct {
  let at = 0;
  const byte = (): number => bytes.readUInt8(at++);
  const varint = (): bigint => {
    const first = byte();
    return first < 128 ? BigInt(first) : BigInt(first - 128) + (varint() << 7n);
  };
  const integer = (): bigint => {
    const zigzag = varint();
    return (zigzag >> 1n) ^ -(zigzag & 1n);
  };
  const struct = (): Struct => {
    const fields: Struct = new Map();
    for (let id = 0, head = byte(); head !== 0; head = byte()) {
      id = head >> 4 ? id + (head >> 4) : Number(integer());
      const type = head & 15;
      fields.set(id, { type, value: type === TRUE || type === FALSE ? Buffer.alloc(0) : value(type) });
    }
    return fields;
  };
  const value = (type: number): Value => {
    if (type === I16 || type === I32 || type === I64) return integer();
    if (type === STRUCT) return struct();
    if (type === LIST) {
      const head = byte();
      const length = head >> 4 === LONG_LIST ? Number(varint()) : head >> 4;
      return { type: head & 15, items: Array.from({ length }, () => value(head & 15)) };
    }
    const start = at;
    const size = type === BINARY ? Number(varint()) : { [BYTE]: 1, [DOUBLE]: 8 }[type];
    if (size === undefined) throw new Error(`Thrift's type ${type} was not expected.`);
    at += size;
    return bytes.subarray(start, at);
  };
  return struct();
}

export function encodeStruct(root: Struct): Buffer {
  const bytes: number[] = [];
  const varint = (number: bigint): void => {
    bytes.push(Number(number & 127n) + (number > 127n ? 128 : 0));
    if (number > 127n) varint(number >> 7n);
  };
  const write = (value: Value): void => {
    if (typeof value === "bigint") varint((value << 1n) ^ (value >> 63n));
    else if (Buffer.isBuffer(value)) for (const byte of value) bytes.push(byte);
    else if (value instanceof Map) {
      let last = 0;
      for (const [id, field] of value) {
        const isNear = id > last && id - last < 16;
        bytes.push((isNear ? (id - last) << 4 : 0) + field.type);
        if (!isNear) write(BigInt(id));
        write(field.value);
        last = id;
      }
      bytes.push(0);
    } else {
      bytes.push((Math.min(value.items.length, LONG_LIST) << 4) + value.type);
      if (value.items.length >= LONG_LIST) varint(BigInt(value.items.length));
      value.items.forEach(write);
    }
  };
  write(root);
  return Buffer.from(bytes);
}
