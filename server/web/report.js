// The report on a plan: its costs over the scenarios, beside those of the plan for the mean.

import { byId, html, setText } from "./dom.js";
import { formatRounded, formatShare, isKnown, plural } from "./format.js";
import { histogram } from "./histogram.js";

// With more, the report would not print on one page.
const MOST_DECISIONS = 12;
const MOST_FAILURES = 5;

export function showReport(result) {
  const report = result && result.report;
  byId("report").hidden = !(report && (report.cost || report.failing > 0));
  if (byId("report").hidden) return;
  const { first_stage: firstStage, objective } = result;
  const plans = [{ ...report, title: "This plan", key: "plan", first_stage: firstStage, objective }];
  if (report.mean_plan) plans.push({ ...report.mean_plan, title: "Mean plan", key: "mean_plan" });
  const noun = report.sense === "max" ? "value" : "cost";
  setText(byId("report-title"), `Report on ${plural(report.scenario_count, "scenario")}`);
  byId("report-figures").replaceChildren(...headlines(report, noun));
  byId("histograms").replaceChildren(...panels(report, plans, noun));
  byId("report-tables").replaceChildren(decisionTable(plans), costTable(plans, noun));
  byId("report-notes").replaceChildren(...notes(report, plans).map((note) => html("li", {}, note)));
}

function tailInWords({ cvar_level: level }) {
  return level === 1 ? "the worst scenario" : `the worst ${formatShare(1 - level)}`;
}

function headlines(report, noun) {
  const { cost } = report;
  const figures = [];
  if (cost) {
    const scope = report.failing > 0 ? "where the plan holds" : "over all scenarios";
    const level = formatShare(cost.cvar_level);
    figures.push(
      [`Mean ${noun}`, formatRounded(cost.mean), scope],
      [`CVaR at ${level}`, formatRounded(cost.cvar), `the mean of ${tailInWords(cost)}`]
    );
  }
  // An evaluation has no rival to compare with.
  if ("vss" in report) {
    figures.push(
      ["VSS", formatRounded(report.vss), "gained over planning for the mean of the data"],
      ["EVPI", formatRounded(report.evpi), "the worth of a perfect forecast"]
    );
  } else {
    figures.push(["Fails", formatShare(report.failing), "of the probability"]);
  }
  return figures.map(([term, value, meaning]) =>
    html("div", {}, html("dt", {}, term), html("dd", {}, value), html("dd", { class: "meaning" }, meaning))
  );
}

function panels(report, plans, noun) {
  const drawn = plans.filter((plan) => plan.cost && report.histogram && report.histogram[plan.key]);
  const highest = Math.max(...drawn.flatMap((plan) => report.histogram[plan.key]));
  return drawn.map(({ title, key, cost, failing }) => {
    const failure = failing > 0 ? ` It fails in ${formatShare(failing)}, which are left out.` : "";
    const caption = `Scenarios by ${noun}, with ${tailInWords(cost)} shaded.${failure}`;
    const picture = histogram({
      edges: report.histogram.edges,
      shares: report.histogram[key],
      highest,
      cost,
      maximises: report.sense === "max",
      label: `${title}: ${noun}s from ${formatRounded(cost.min)} to ${formatRounded(cost.max)}`,
    });
    return html("figure", { class: key }, html("h3", {}, title), picture, html("figcaption", {}, caption));
  });
}

function table(corner, plans, lines) {
  const titles = [corner, ...plans.map((plan) => plan.title)];
  const head = html("tr", {}, ...titles.map((title) => html("th", { scope: "col" }, title)));
  const body = lines.map((cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, cell))));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, ...body));
}

// Of many decisions it keeps those in which the plans differ, and then those that are not zero.
function decisionTable(plans) {
  const names = Object.keys(plans[0].first_stage);
  const valuesOf = (name) => plans.map((plan) => formatRounded(plan.first_stage[name]));
  const interest = (name) => 2 * (new Set(valuesOf(name)).size > 1) + (plans[0].first_stage[name] !== 0);
  const ranked = names.map((name) => [name, interest(name)]).sort((a, b) => b[1] - a[1]);
  const kept = new Map(ranked.slice(0, MOST_DECISIONS));
  const lines = names.filter((name) => kept.has(name)).map((name) => [name, ...valuesOf(name)]);
  if (names.length > kept.size) lines.push([`and ${(names.length - kept.size).toLocaleString("en")} more`]);
  return table("Decision", plans, lines);
}

function costTable(plans, noun) {
  const line = (title, pick) => [title, ...plans.map(({ cost }) => formatRounded(cost && pick(cost)))];
  return table(`Scenario ${noun}`, plans, [
    line("Mean", (cost) => cost.mean),
    line("Standard deviation", (cost) => cost.deviation),
    line("Lowest", (cost) => cost.min),
    line("5% quantile", (cost) => cost.quantiles["0.05"]),
    line("Median", (cost) => cost.quantiles["0.5"]),
    line("95% quantile", (cost) => cost.quantiles["0.95"]),
    line("Highest", (cost) => cost.max),
    line("CVaR", (cost) => cost.cvar),
    ["Objective", ...plans.map((plan) => formatRounded(plan.objective))],
    ["Fails", ...plans.map((plan) => formatShare(plan.failing))],
  ]);
}

function notes(report, plans) {
  const failures = plans
    .filter((plan) => isKnown(plan.failing_count) && plan.failing_count > 0)
    .map(({ title, failing_count: count, failing_scenarios: names }) => {
      const more = count > MOST_FAILURES ? ` and ${(count - MOST_FAILURES).toLocaleString("en")} more` : "";
      return `${title} fails in ${names.slice(0, MOST_FAILURES).join(", ")}${more}.`;
    });
  return [...failures, ...report.notes.map((note) => `${note[0].toUpperCase()}${note.slice(1)}.`)];
}
