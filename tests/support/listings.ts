import { random } from "./jobs.ts";

const WORDS = ["bright", "quiet", "damp", "central", "garden", "small", "new", "noisy"];

/** Made-up flats with every kind of column, and gaps. `price` is a number, and `sold` and `band` follow from it. */
export function listings(count: number, seed: number) {
  const next = random(seed);
  const pick = (size: number) => Math.floor(next() * size);
  return Array.from({ length: count }, () => {
    const [area, district, floor] = [30 + 120 * next(), pick(45), pick(12)];
    const words = Array.from({ length: 4 }, () => WORDS[pick(WORDS.length)]);
    const worth = area * (1 + 0.3 * (district % 2)) * (words.includes("damp") ? 0.8 : 1);
    const price = Math.round(3000 * worth * Math.exp(0.3 * (next() - 0.5)));
    return {
      area: Number(area.toFixed(1)),
      garden: next() < 0.3 ? null : Number((200 * next()).toFixed(2)),
      floor,
      district: next() < 0.03 ? null : `d${district}`,
      heating: ["gas", "oil", "pump"][pick(3)],
      listed: new Date(Date.UTC(2024, 0, 1 + pick(700))).toISOString().slice(0, 10),
      text: words.join(" "),
      price,
      sold: price < 280_000 ? "yes" : "no",
      band: price < 200_000 ? "low" : price < 350_000 ? "middle" : "high",
    };
  });
}

export const LABELS = ["price", "sold", "band"];

export const asCsv = (rows: object[]) =>
  [Object.keys(rows[0] ?? {}), ...rows.map(Object.values)].map((row) => row.join(",")).join("\n");
