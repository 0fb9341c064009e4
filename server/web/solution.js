// The table of values, with the first stage on top.

import { jobPath, parseExactly, request } from "./api.js";
import { byId, html, setText } from "./dom.js";
import { formatNumber, plural } from "./format.js";

const PAGE = 200;
// Larger solutions are loaded only when the user asks.
const AUTOMATIC_BYTES = 20e6;

export class SolutionTable {
  constructor(onError) {
    this.onError = onError;
    this.copies = 0;
    this.clear("");
    const filter = () => {
      this.limit = PAGE;
      if (!this.others) this.showMore();
      this.draw();
    };
    byId("search").addEventListener("input", filter);
    byId("hide-zeros").addEventListener("change", filter);
    byId("more-values").addEventListener("click", () => this.showMore());
  }

  clear(note) {
    Object.assign(this, { note, firstStage: null, others: null, loadRest: null, loading: null, limit: PAGE });
    byId("search").value = "";
    this.draw();
  }

  // Shows a new point's first stage at once. Its other columns take a request, made when the user asks.
  showFirstStage(result, id, signal) {
    this.takeFirstStage(result);
    this.others = null;
    this.loadRest = () => this.load(id, signal, Infinity);
    this.draw();
  }

  showGivenPlan(result) {
    this.takeFirstStage(result);
    this.others = [];
    this.draw();
  }

  // A flat file may hold a copy of the first stage for each scenario, and then `decisions` has each once.
  takeFirstStage({ first_stage: firstStage, decisions }) {
    this.firstStage = new Map(Object.entries(decisions || firstStage || {}));
    this.copies = Object.keys(firstStage || {}).length - this.firstStage.size;
  }

  async load(id, signal, maxBytes = AUTOMATIC_BYTES) {
    const response = await request(`${jobPath(id)}/solution`, { signal });
    if (Number(response.headers.get("Content-Length")) > maxBytes) {
      await response.body.cancel();
      return;
    }
    const result = parseExactly(await response.text());
    const { x, names } = result;
    this.takeFirstStage(result);
    const atRoot = new Set(Object.keys(result.first_stage || {}));
    const columns = x.map((value, column) => [names ? names[column] : `x${column}`, value]);
    this.others = columns.filter(([name]) => !atRoot.has(name));
    this.draw();
  }

  showMore() {
    if (!this.others) {
      const done = () => (this.loading = null);
      this.loading = this.loading || this.loadRest().catch(this.onError).then(done);
      return;
    }
    this.limit += PAGE;
    this.draw();
  }

  draw() {
    byId("solution").hidden = byId("downloads").hidden = !this.firstStage;
    const text = byId("search").value.trim().toLowerCase();
    const hideZeros = byId("hide-zeros").checked;
    const matches = ([name, value]) => !(hideZeros && value === 0) && name.toLowerCase().includes(text);
    const first = [...(this.firstStage || [])].filter(matches);
    const others = (this.others || []).filter(matches);
    const hasStages = this.firstStage && this.firstStage.size > 0;
    const title = this.copies > 0 ? "First stage, each decision once" : "First stage";
    byId("values").replaceChildren(
      ...rows(title, first.slice(0, this.limit)),
      ...rows(hasStages ? "Later stages" : null, others.slice(0, Math.max(0, this.limit - first.length)))
    );

    const count = first.length + others.length;
    const shown = count > this.limit ? `The first ${this.limit} of ` : "";
    const counted = `${shown}${plural(count, "column")}${this.others ? "" : " of the first stage"}`;
    const omitted = this.copies > 0 ? `, without ${plural(this.copies, "repeat")}` : "";
    setText(byId("solution-note"), this.firstStage ? counted + omitted : this.note);
    setText(byId("more-values"), this.others ? "Show more" : "Load all columns");
    byId("more-values").hidden = !this.firstStage || (this.others !== null && count <= this.limit);
  }
}

function rows(title, columns) {
  const lines = columns.map(([name, value]) =>
    html("tr", {}, html("td", {}, name), html("td", {}, formatNumber(value)))
  );
  if (title && lines.length > 0) lines.unshift(html("tr", {}, html("th", { colspan: 2 }, title)));
  return lines;
}

// A plain link could not send the key.
export async function download(id, name, format) {
  const response = await request(`${jobPath(id)}/solution?format=${format}`);
  const href = URL.createObjectURL(await response.blob());
  html("a", { href, download: `${name}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
