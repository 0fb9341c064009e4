// The list of jobs. It is polled, which also tells the page whether the daemon is there.

import { getJson } from "./api.js";
import { byId, html, setText } from "./dom.js";
import { figures, formatNumber, isKnown, jobName, verdict } from "./format.js";

const PAGE = 20;
const POLL_MS = 2000;

export class JobList {
  constructor() {
    this.pages = 1;
    this.items = new Map();
    this.timer = null;
    this.refreshes = 0;
    byId("more-jobs").addEventListener("click", () => {
      this.pages++;
      this.refresh();
    });
    document.addEventListener("visibilitychange", () => this.refresh());
  }

  async refresh() {
    clearTimeout(this.timer);
    const refresh = ++this.refreshes;
    const listing = await this.fetchPages().catch((error) => error);
    if (refresh !== this.refreshes) return;
    if (listing.status === 401) {
      // Nothing changes until there is another key.
      this.draw({ jobs: [], next: null });
      return;
    }
    if (!(listing instanceof Error)) this.draw(listing);
    if (!document.hidden) this.timer = setTimeout(() => this.refresh(), POLL_MS);
  }

  async fetchPages() {
    const listing = await getJson(`jobs?limit=${PAGE}`);
    for (let page = 1; page < this.pages && listing.next !== null; page++) {
      const older = await getJson(`jobs?limit=${PAGE}&cursor=${encodeURIComponent(listing.next)}`);
      listing.jobs.push(...older.jobs);
      listing.next = older.next;
    }
    return listing;
  }

  // Items are updated where they stand: rebuilding them would take the keyboard's focus away.
  draw({ jobs, next }) {
    const list = byId("jobs");
    const items = new Map(jobs.map((job) => [job.id, this.items.get(job.id) || newItem(job)]));
    for (const [id, item] of this.items) if (!items.has(id)) item.remove();
    jobs.forEach((job, index) => {
      const item = items.get(job.id);
      if (list.children[index] !== item) list.insertBefore(item, list.children[index] || null);
      updateItem(item, job);
    });
    this.items = items;
    byId("no-jobs").hidden = jobs.length > 0;
    byId("more-jobs").hidden = next === null;
    this.markCurrent();
  }

  markCurrent() {
    for (const [id, item] of this.items)
      item.firstChild.setAttribute("aria-current", location.hash === `#${id}`);
  }
}

function newItem(job) {
  const parts = [html("strong", {}, jobName(job)), html("span", { class: "badge" }), html("small")];
  return html("li", {}, html("a", { href: `#${job.id}` }, ...parts));
}

function updateItem(item, job) {
  const [, badge, detail] = item.firstChild.children;
  const { objective } = figures(job);
  const created = new Date(job.created_at);
  const isToday = created.toDateString() === new Date().toDateString();
  const when = isToday ? created.toLocaleTimeString() : created.toLocaleString();
  setText(badge, verdict(job));
  badge.className = `badge ${verdict(job)}`;
  setText(detail, isKnown(objective) ? `${when} · ${formatNumber(objective)}` : when);
}
