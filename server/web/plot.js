// The incumbent and the bound over time.

import { svg } from "./dom.js";
import { formatSeconds, isKnown } from "./format.js";

const MARGIN = { top: 12, right: 24, bottom: 26 };
const DIGIT_WIDTH = 7.5;
const MAX_POINTS = 2000;
// The first moments are often far off, and would flatten the rest.
const IGNORED_START = 0.05;
const SHORTEST_HISTORY = 0.01;

export class Plot {
  constructor(element) {
    this.element = element;
    this.points = [];
    this.frame = null;
    new ResizeObserver(() => this.redraw()).observe(element);
  }

  clear() {
    this.points = [];
    this.redraw();
  }

  add({ seconds, objective, bound }) {
    if (!isKnown(seconds)) return;
    const last = this.points[this.points.length - 1] || { seconds: 0 };
    const asNumber = (value) => (isKnown(value) ? Number(value) : null);
    this.points.push({
      seconds: Math.max(seconds, last.seconds),
      objective: asNumber(objective),
      bound: asNumber(bound),
    });
    if (this.points.length > MAX_POINTS) this.thin();
    this.redraw();
  }

  // Keeps the last point of each slice of time.
  thin() {
    const slice = (2 * this.points[this.points.length - 1].seconds) / MAX_POINTS || 1;
    const sliceOf = (point) => Math.floor(point.seconds / slice);
    this.points = this.points.filter(
      (point, i, all) => !all[i + 1] || sliceOf(all[i + 1]) !== sliceOf(point)
    );
  }

  redraw() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => draw(this.element, this.points));
  }
}

function draw(element, points) {
  const values = shownValues(points);
  element.classList.toggle("empty", values.length === 0);
  const { width, height } = element.getBoundingClientRect();
  if (values.length === 0 || width === 0) {
    element.replaceChildren();
    return;
  }
  const [low, high] = padded(Math.min(...values), Math.max(...values));
  const levels = ticks(low, high, 4);
  const left = 12 + DIGIT_WIDTH * Math.max(...levels.map((level) => String(level).length));
  const right = width - MARGIN.right;
  const bottom = height - MARGIN.bottom;
  const end = points[points.length - 1].seconds || 1;
  const x = (seconds) => left + (seconds / end) * (right - left);
  const y = (value) =>
    bottom - Math.min(1, Math.max(0, (value - low) / (high - low))) * (bottom - MARGIN.top);

  const grid = levels.flatMap((level) => [
    svg("line", { class: "grid", x1: left, x2: right, y1: y(level), y2: y(level) }),
    svg("text", { class: "level", x: left - 8, y: y(level) }, String(level)),
  ]);
  const times = ticks(0, end, Math.max(2, width / 140)).map((seconds) =>
    svg("text", { class: "time", x: x(seconds), y: height - 6 }, formatSeconds(seconds))
  );
  element.replaceChildren(...grid, ...times, ...curves(points, x, y));
}

function curves(points, x, y) {
  const corners = (among, name) =>
    among.flatMap((point, i) => [
      [x(point.seconds), y(point[name])],
      [x((among[i + 1] || point).seconds), y(point[name])],
    ]);
  const both = points.filter((point) => point.objective !== null && point.bound !== null);
  const shapes = [
    svg("polygon", {
      class: "gap",
      points: [...corners(both, "objective"), ...corners(both, "bound").reverse()],
    }),
  ];
  for (const [name, kind] of Object.entries({ bound: "bound", objective: "incumbent" })) {
    const line = corners(
      points.filter((point) => point[name] !== null),
      name
    );
    if (line.length === 0) continue;
    const [cx, cy] = line[line.length - 1];
    shapes.push(svg("polyline", { class: kind, points: line }), svg("circle", { class: kind, cx, cy, r: 4 }));
  }
  return shapes;
}

// A solve that ends before its first report has no history to draw.
function shownValues(points) {
  if (points.length === 0) return [];
  const end = points[points.length - 1].seconds;
  if (end - points[0].seconds < SHORTEST_HISTORY) return [];
  const start = IGNORED_START * end;
  return points
    .filter((_point, i) => !points[i + 1] || points[i + 1].seconds >= start)
    .flatMap((point) => [point.objective, point.bound])
    .filter(isKnown);
}

function padded(low, high) {
  const size = Math.max(1, Math.abs(high));
  const margin = high - low > 1e-9 * size ? 0.08 * (high - low) : 0.01 * size;
  return [low - margin, high + margin];
}

// About `count` round numbers from low to high.
export function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.75 * rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(13)));
}
