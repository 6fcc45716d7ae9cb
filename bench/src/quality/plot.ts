export interface Point {
  /** Points of one name are joined by a line. */
  name: string;
  label: string;
  seconds: number;
  ratio: number;
}

const [WIDTH, HEIGHT] = [720, 420];
const [LEFT, RIGHT, TOP, BOTTOM] = [72, WIDTH - 150, 52, HEIGHT - 56];
const MOST_STEPS = 6;
const LINE_HEIGHT = 16;
/** From Okabe and Ito's palette, which colour-blind readers can tell apart. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73"];

interface Axis {
  ticks: number[];
  place(value: number): number;
}

/** Round ticks that cover `low` to `high`, laid out between two pixel positions. */
function axis(low: number, high: number, from: number, to: number): Axis {
  const power = 10 ** Math.floor(Math.log10((high - low) / MOST_STEPS));
  const step = power * ([1, 2, 5].find((factor) => factor * power * MOST_STEPS >= high - low) ?? 10);
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)];
  return {
    ticks: Array.from({ length: last - first + 1 }, (_, tick) =>
      Number(((first + tick) * step).toPrecision(6)),
    ),
    place: (value) => Math.round(from + ((value / step - first) / (last - first)) * (to - from)),
  };
}

const text = (x: number, y: number, words: string, attributes = ""): string =>
  `<text x="${x}" y="${y}" ${attributes}>${words}</text>`;

function marks(points: Point[], x: Axis, y: Axis): string[] {
  const names = [...new Set(points.map(({ name }) => name))];
  const colour = (name: string): string => COLOURS[names.indexOf(name) % COLOURS.length] as string;
  const placed = points.map((point) => ({ ...point, cx: x.place(point.seconds), cy: y.place(point.ratio) }));
  const lines = names.map((name) => {
    const path = placed.filter((point) => point.name === name).map(({ cx, cy }) => `${cx},${cy}`);
    return `<polyline points="${path.join(" ")}" fill="none" stroke="${colour(name)}" stroke-width="2"/>`;
  });
  // From the top down, so that each label can step below the one before it.
  let baseline = 0;
  const dots = placed
    .toSorted((a, b) => a.cy - b.cy)
    .flatMap(({ name, label, ratio, cx, cy }) => {
      baseline = Math.max(cy - 8, baseline + LINE_HEIGHT);
      return [
        `<circle cx="${cx}" cy="${cy}" r="5" fill="${colour(name)}"/>`,
        text(cx + 8, baseline, `${label}: ${ratio.toFixed(3)}`, `fill="${colour(name)}"`),
      ];
    });
  return [...lines, ...dots];
}

/** Error against time as SVG, on white so that it reads on a dark page too. */
export function plot(points: Point[], title: string): string {
  const ratios = [1, ...points.map(({ ratio }) => ratio)];
  const x = axis(0, 1.05 * Math.max(...points.map(({ seconds }) => seconds)), LEFT, RIGHT);
  const y = axis(Math.min(...ratios) - 0.01, Math.max(...ratios) + 0.01, BOTTOM, TOP);
  const rule = (ratio: number, stroke: string): string =>
    `<path d="M${LEFT} ${y.place(ratio)}H${RIGHT}" ${stroke}/>`;
  const middle = 'text-anchor="middle"';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" font-family="sans-serif" font-size="13" fill="#333">`,
    `<title>${title}</title>`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    text(LEFT, TOP - 24, title, 'font-size="15" font-weight="bold"'),
    ...y.ticks.map((tick) => rule(tick, 'stroke="#e5e5e5"')),
    rule(1, 'stroke="#888" stroke-dasharray="4 4"'),
    ...y.ticks.map((tick) => text(LEFT - 8, y.place(tick) + 4, String(tick), 'text-anchor="end"')),
    ...x.ticks.map((tick) => text(x.place(tick), BOTTOM + 20, String(tick), middle)),
    text((LEFT + RIGHT) / 2, HEIGHT - 14, "Mean time taken, in seconds", middle),
    text(
      -(TOP + BOTTOM) / 2,
      20,
      "Error over AutoGluon's (lower is better)",
      `${middle} transform="rotate(-90)"`,
    ),
    ...marks(points, x, y),
    "</svg>\n",
  ].join("\n");
}
