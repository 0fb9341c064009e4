// The costs of one plan, with the mean and the bad tail marked. It scales as a whole, also on paper.

import { svg } from "./dom.js";
import { formatRounded, formatShare } from "./format.js";
import { ticks } from "./plot.js";

const WIDTH = 400;
const HEIGHT = 210;
const AREA = { left: 44, right: 388, top: 40, bottom: 186 };
const LETTER_WIDTH = 8.5;

// Panels that are given the same edges and `highest` probability can be compared by eye.
export function histogram({ edges, shares, highest, cost, maximises, label }) {
  const [low, high] = [edges[0], edges[edges.length - 1]];
  const x = (value) => AREA.left + ((value - low) / (high - low || 1)) * (AREA.right - AREA.left);
  const y = (share) => AREA.bottom - (share / highest) * (AREA.bottom - AREA.top);
  const used = shares.flatMap((share, k) => (share > 0 ? [edges[k], edges[k + 1]] : []));
  const [tailFrom, tailTo] = maximises ? [used[0], cost.var] : [cost.var, used[used.length - 1]];
  const box = (from, to, top) => ({
    x: from,
    y: top,
    width: Math.max(1, to - from),
    height: AREA.bottom - top,
  });
  const bars = shares.map((share, k) => {
    const range = `${formatRounded(edges[k])} to ${formatRounded(edges[k + 1])}: ${formatShare(share)}`;
    const top = share > 0 ? Math.min(y(share), AREA.bottom - 1) : AREA.bottom;
    const place = box(x(edges[k]), x(edges[k + 1]) - 1, top);
    return svg("rect", { class: "bar", ...place }, svg("title", {}, range));
  });
  return svg(
    "svg",
    { class: "histogram", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label },
    svg("rect", { class: "tail", ...box(x(tailFrom), x(tailTo), AREA.top) }),
    ...shareAxis(highest, y),
    ...costAxis(low, high, x),
    ...bars,
    mark("mean", `mean ${formatRounded(cost.mean)}`, x(cost.mean), 12),
    mark("cvar", `CVaR ${formatRounded(cost.cvar)}`, x(cost.cvar), 30)
  );
}

function shareAxis(highest, y) {
  return ticks(0, highest, 3).flatMap((share) => [
    svg("line", { class: "grid", x1: AREA.left, x2: AREA.right, y1: y(share), y2: y(share) }),
    svg("text", { class: "level", x: AREA.left - 6, y: y(share) }, formatShare(share)),
  ]);
}

function costAxis(low, high, x) {
  const widest = Math.max(formatRounded(low).length, formatRounded(high).length);
  const count = Math.max(1.5, (AREA.right - AREA.left) / (LETTER_WIDTH * (widest + 6)));
  return (high > low ? ticks(low, high, count) : [low]).map((value) =>
    centred(formatRounded(value), x(value), HEIGHT - 7)
  );
}

// The two marks' words stand on different lines, since they may be close.
function mark(kind, words, x, line) {
  return svg(
    "g",
    { class: kind },
    svg("line", { x1: x, x2: x, y1: line + 4, y2: AREA.bottom }),
    centred(words, x, line)
  );
}

function centred(words, x, y) {
  const half = (LETTER_WIDTH * words.length) / 2;
  return svg("text", { class: "centred", x: Math.min(WIDTH - half, Math.max(half, x)), y }, words);
}
