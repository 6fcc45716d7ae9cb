import { z } from "zod";

// The engine writes an array as `{<type>: <base64 of its little-endian bytes>}`.

interface ArrayKind<Values> {
  new (buffer: ArrayBuffer): Values;
  BYTES_PER_ELEMENT: number;
}

function packed<Values>(type: string, kind: ArrayKind<Values>): z.ZodType<Values> {
  return z.object({ [type]: z.string() }).transform((saved, context) => {
    // Copied, since a typed array must start at a multiple of its element's size.
    const { buffer } = new Uint8Array(Buffer.from(saved[type] as string, "base64"));
    if (buffer.byteLength % kind.BYTES_PER_ELEMENT === 0) return new kind(buffer);
    context.addIssue({ code: "custom", message: "an array is cut short" });
    return z.NEVER;
  });
}

export const doubles = packed<Float64Array>("float64", Float64Array);
export const singles = packed<Float32Array>("float32", Float32Array);
export const integers = packed<Int32Array>("int32", Int32Array);
export const bytes = packed<Uint8Array>("uint8", Uint8Array);
