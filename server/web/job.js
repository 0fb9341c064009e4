// The view of one job.

import { followEvents, getJson, jobPath, persistently, request } from "./api.js";
import { byId, html, setText } from "./dom.js";
import * as format from "./format.js";
import { Plot } from "./plot.js";
import { showReport } from "./report.js";
import { download, SolutionTable } from "./solution.js";
import { showStructure, showStructureNote } from "./structure.js";

const TICK_MS = 500;

export class JobView {
  constructor(onChange) {
    this.onChange = onChange;
    this.job = null;
    this.heardAt = 0;
    this.watch = new AbortController();
    this.plot = new Plot(byId("plot"));
    this.table = new SolutionTable(showError);
    setInterval(() => this.tick(), TICK_MS);
    byId("print").addEventListener("click", () => window.print());
    byId("cancel").addEventListener("click", () => this.cancel().catch(showError));
    byId("delete").addEventListener("click", () => this.remove().catch(showError));
    for (const button of byId("downloads").children) {
      button.addEventListener("click", () =>
        download(this.job.id, format.jobName(this.job), button.dataset.format).catch(showError)
      );
    }
  }

  // Shows the job with this id, or the welcome if there is none.
  open(id) {
    this.watch.abort();
    this.watch = new AbortController();
    this.job = null;
    byId("welcome").hidden = Boolean(id);
    byId("job").hidden = true;
    byId("job-error").textContent = "";
    document.title = "proxilp";
    if (id) this.follow(id, this.watch.signal).catch(showError);
  }

  async follow(id, signal) {
    const fetchJob = () => persistently(signal, () => getJson(`${jobPath(id)}?values=false`, signal));
    this.job = await fetchJob();
    this.heardAt = performance.now();
    this.plot.clear();
    this.table.clear("No plan yet.");
    showReport(null);
    this.draw();
    byId("job").hidden = false;
    byId("job-name").focus();
    analyze(id, signal);

    await followEvents(id, signal, (type, data) => this.onEvent(type, data, signal));
    this.job = await fetchJob();
    this.plot.add(format.figures(this.job));
    this.draw();
    this.onChange();
    const { result } = this.job;
    showReport(result);
    if (result && format.isEvaluation(result)) {
      this.table.showGivenPlan(result);
    } else if (result && format.isKnown(result.objective)) {
      this.table.showFirstStage(result, id, signal);
      await persistently(signal, () => this.table.load(id, signal));
    } else {
      this.table.clear("There is no plan to show.");
    }
  }

  // The stream starts from the job's beginning, so a job that has ended takes only its plot from it.
  onEvent(type, data, signal) {
    if (type === "done") return;
    // Each attempt, as after a restart, has a clock and a bound of its own.
    if (type === "state" && data.state === "running") this.plot.clear();
    if (type !== "state") this.plot.add(data);
    if (format.hasEnded(this.job)) return;
    if (type === "state") this.job.state = data.state;
    this.job.progress = type === "state" ? { ...this.job.progress, seconds: 0 } : data;
    this.heardAt = performance.now();
    if (type === "incumbent") this.table.showFirstStage(data, this.job.id, signal);
    this.draw();
  }

  // Events come only when something has moved. The clock and the plot run on between them.
  tick() {
    if (!this.job || this.job.state !== "running" || byId("connection").textContent) return;
    const now = performance.now();
    this.job.progress.seconds += (now - this.heardAt) / 1000;
    this.heardAt = now;
    this.plot.add(this.job.progress);
    this.draw();
  }

  draw() {
    const { job } = this;
    const { objective, bound, gap, seconds } = format.figures(job);
    const verdict = format.verdict(job);
    document.title = `${format.jobName(job)}: ${verdict} – proxilp`;
    setText(byId("job-name"), format.jobName(job));
    setText(byId("job-verdict"), verdict);
    byId("job-verdict").className = `badge ${verdict}`;
    setText(byId("job-summary"), format.summary(job));
    setText(byId("objective"), format.formatNumber(objective));
    setText(byId("bound"), format.formatNumber(bound));
    setText(byId("job-gap"), format.formatGap(gap));
    setText(byId("seconds"), format.formatSeconds(seconds));
    const warnings = (job.result && job.result.warnings) || [];
    byId("job-warnings").replaceChildren(...warnings.map((warning) => html("li", {}, warning)));
    if (format.hasEnded(job) && document.activeElement === byId("cancel")) byId("job-name").focus();
    byId("cancel").hidden = format.hasEnded(job);
    byId("print").hidden = !format.hasEnded(job);
  }

  async cancel() {
    await request(`${jobPath(this.job.id)}/cancel`, { method: "POST" });
  }

  async remove() {
    if (!confirm(`Delete “${format.jobName(this.job)}” and its solution?`)) return;
    await request(jobPath(this.job.id), { method: "DELETE" });
    location.hash = "";
    this.onChange();
  }
}

async function analyze(id, signal) {
  showStructureNote("Analysing…");
  try {
    showStructure(await persistently(signal, () => getJson(`${jobPath(id)}/analysis`, signal)));
  } catch (error) {
    if (!signal.aborted) showStructureNote(error.message);
  }
}

function showError(error) {
  if (error.name !== "AbortError") byId("job-error").textContent = error.message;
}
