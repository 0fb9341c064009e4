// The structure that the solver found: the reordered matrix and the stage tree.

import { byId, html, svg } from "./dom.js";
import { plural } from "./format.js";

const STAGE_COLOURS = 6;
const MAX_DOTS = 27;
const MAX_STAGES = 12;
const LEVEL_HEIGHT = 34;
const DOT_Y = LEVEL_HEIGHT / 2;

const stageClass = (stage) => `stage-${stage % STAGE_COLOURS}`;

export function showStructureNote(text) {
  byId("structure").hidden = true;
  byId("structure-note").textContent = text;
}

export function showStructure(analysis) {
  const size = `${plural(analysis.rows, "row")}, ${plural(analysis.columns, "column")}`;
  const method =
    analysis.method === "direct"
      ? `Solved as one program${analysis.reason ? `: ${analysis.reason}` : ""}`
      : `${plural(analysis.blocks, "block")} in ${plural(analysis.stages, "stage")}`;
  showStructureNote(`${size}, ${plural(analysis.nonzeros, "nonzero")}. ${method}.`);
  drawMatrix(byId("matrix"), analysis.picture);
  drawTree(byId("tree"), analysis.tree);
  byId("structure").hidden = analysis.picture.cells.length === 0;
}

function drawMatrix(element, { rows, columns, cells, blocks }) {
  const paths = new Map();
  for (const [row, column, stage] of cells) {
    paths.set(stage, `${paths.get(stage) || ""}M${column} ${row}h1v1h-1z`);
  }
  const frames = blocks.map((block) =>
    svg("rect", {
      class: `block ${stageClass(block.stage)}`,
      x: block.column,
      y: block.row,
      width: block.columns,
      height: block.rows,
    })
  );
  element.setAttribute("viewBox", `0 0 ${columns || 1} ${rows || 1}`);
  element.setAttribute("preserveAspectRatio", "none");
  element.replaceChildren(
    ...frames,
    ...[...paths].map(([stage, d]) => svg("path", { class: stageClass(stage), d }))
  );
}

// The analysis gives each stage's totals, so the drawing spreads a stage's nodes evenly over their parents.
function drawTree(element, stages) {
  const levels = stages
    .slice(0, MAX_STAGES)
    .map((stage, index) =>
      html(
        "li",
        {},
        drawLevel(stage, stages[index - 1], index),
        html(
          "span",
          {},
          html("strong", {}, `Stage ${index + 1}: ${plural(stage.nodes, "node")}`),
          stage.distinct < stage.nodes ? ` (${stage.distinct.toLocaleString("en")} distinct)` : "",
          html("br"),
          `${plural(stage.columns, "column")}, ${plural(stage.rows, "row")}`
        )
      )
    );
  const hidden = stages.length - MAX_STAGES;
  element.replaceChildren(
    ...levels,
    ...(hidden > 0 ? [html("li", {}, `and ${plural(hidden, "more stage")}`)] : [])
  );
}

function drawLevel(stage, above, index) {
  const dots = Math.min(stage.nodes, MAX_DOTS);
  const parents = above ? Math.min(above.nodes, MAX_DOTS) : 0;
  const place = (dot, count) => `${(100 * (dot + 0.5)) / count}%`;
  const shapes = [];
  for (let dot = 0; dot < dots; dot++) {
    const cx = place(dot, dots);
    if (parents > 0) {
      const parent = place(Math.floor(((dot + 0.5) * parents) / dots), parents);
      shapes.unshift(svg("line", { x1: parent, y1: 5 - DOT_Y, x2: cx, y2: DOT_Y }));
    }
    shapes.push(svg("circle", { cx, cy: DOT_Y, r: dots > 9 ? 2.5 : 5 }));
  }
  return svg("svg", { class: stageClass(index), height: LEVEL_HEIGHT, "aria-hidden": true }, ...shapes);
}
