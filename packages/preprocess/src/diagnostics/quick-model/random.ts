export type Random = () => number;

/** Numbers from 0 up to 1 by Marsaglia's xorshift, the same for the same seed. */
export function seeded(seed: number): Random {
  const state = Int32Array.of(Math.imul(seed + 1, 0x9e3779b1) || 1);
  return () => {
    let bits = state[0] as number;
    bits ^= bits << 13;
    bits ^= bits >>> 17;
    bits ^= bits << 5;
    state[0] = bits;
    return (Math.imul(bits, 0x2545f491) >>> 2) / 2 ** 30;
  };
}

/** The numbers below `count`, in random order. */
export function permutation(count: number, random: Random): Int32Array {
  const order = new Int32Array(count);
  for (let at = 0; at < count; at++) {
    const other = Math.floor(random() * (at + 1));
    order[at] = order[other] as number;
    order[other] = at;
  }
  return order;
}
