// Numbers and verdicts in words.

export const isKnown = (value) => value !== null && value !== undefined;
export const hasEnded = (job) => job.state !== "queued" && job.state !== "running";
export const jobName = (job) => job.name || `Job ${job.id.slice(0, 8)}`;

// Integers past 2^53 arrive as strings of digits, and are shown whole.
export function formatNumber(value) {
  if (!isKnown(value)) return "–";
  if (typeof value === "string" || Number.isInteger(value)) return String(value);
  return String(Number(value.toPrecision(10)));
}

// For a reader, who needs no more than six digits, but all those of a large number.
export function formatRounded(value) {
  if (!isKnown(value) || typeof value === "string") return formatNumber(value);
  const digits = Math.abs(value) >= 1e6 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 6 };
  return (Math.abs(value) < 1e-9 ? 0 : value).toLocaleString("en", digits);
}

export function formatShare(share) {
  return isKnown(share) ? `${Number((100 * share).toPrecision(4))}%` : "–";
}

export function formatGap(gap) {
  if (!isKnown(gap)) return "–";
  if (gap > 0 && gap < 1e-6) return "< 0.0001%";
  return `${Number((100 * gap).toPrecision(3))}%`;
}

export function formatSeconds(seconds) {
  if (!isKnown(seconds)) return "–";
  if (seconds > 0 && seconds < 1) return `${Number((1000 * seconds).toPrecision(3))} ms`;
  if (seconds < 1000) return `${Number(seconds.toPrecision(3))} s`;
  return `${Number((seconds / 60).toPrecision(3))} min`;
}

export function plural(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export const verdict = (job) => (job.state === "done" ? job.result.status : job.state);

// It has a report with no plan for the mean, and no later stages.
export const isEvaluation = (result) => Boolean(result.report) && !("mean_plan" in result.report);

export function figures(job) {
  if (!job.result) return job.progress || {};
  const { objective, bound, gap, stats } = job.result;
  return { objective, bound, gap, seconds: stats ? stats.seconds : null };
}

const STATUSES = {
  optimal: "This plan is proven optimal.",
  feasible: "This is the best plan found; it is not proven optimal.",
  infeasible: "No plan meets all the constraints.",
  unbounded: "The objective can be improved without limit.",
  unknown: "No plan was found.",
};
const EVALUATIONS = {
  optimal: "The given plan holds in every scenario.",
  infeasible: "The given plan fails in some scenarios.",
  unknown: "Not every scenario was evaluated.",
};
const STOPS = {
  time_limit: "The time limit was reached.",
  gap: "The requested gap was reached.",
  cancel: "The job was cancelled.",
  memory_limit: "The memory limit was reached.",
  numerics: "Numerical trouble ended the search.",
};

export function summary(job) {
  if (job.state === "queued") return "Waiting for a free worker.";
  if (job.state === "running") return "The optimum lies between the objective and the bound.";
  if (job.error) return job.error.detail;
  const { status, stopped_by: stoppedBy, conflict, sample } = job.result;
  const finding = (isEvaluation(job.result) && EVALUATIONS[status]) || STATUSES[status];
  const cause = conflict && `The cause: ${conflict.message}.`;
  return [STOPS[stoppedBy], finding, cause, sample && interval(sample)].filter(Boolean).join(" ");
}

function interval({ size, lower, upper, notes }) {
  const ends = [];
  if (isKnown(lower)) ends.push(`at least ${formatRounded(lower)}`);
  if (isKnown(upper)) ends.push(`at most ${formatRounded(upper)}`);
  const claim = ends.length > 0 ? `, and with 95% confidence the true optimum is ${ends.join(" and ")}` : "";
  return `${[`That is for a sample of ${plural(size, "scenario")}${claim}`, ...notes].join("; ")}.`;
}
