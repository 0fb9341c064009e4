// Joins the parts of the page. The address's fragment is the id of the open job.

import { currentKey, link, setKey } from "./api.js";
import { byId, setText } from "./dom.js";
import { JobView } from "./job.js";
import { JobList } from "./list.js";
import { setUpSubmission } from "./submit.js";

const list = new JobList();
const view = new JobView(() => list.refresh());

function showPage() {
  view.open(location.hash.slice(1));
  list.markCurrent();
  list.refresh();
}

function askForKey(reason) {
  byId("key-reason").textContent = `${reason} It is kept in this tab only.`;
  if (!byId("key-dialog").open) byId("key-dialog").showModal();
}

byId("change-key").addEventListener("click", () => askForKey("A key shows the jobs that were sent with it."));
byId("key-close").addEventListener("click", () => byId("key-dialog").close());
byId("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  setKey(byId("key").value.trim());
  byId("key").value = "";
  byId("submit-error").textContent = "";
  byId("key-dialog").close();
  showPage();
});

link.addEventListener("unauthorized", () =>
  askForKey(currentKey() ? "The daemon refused that key." : "This daemon needs a key.")
);
link.addEventListener("reachable", () => setText(byId("connection"), ""));
link.addEventListener("unreachable", () => setText(byId("connection"), "Reconnecting…"));

setUpSubmission((job) => {
  location.hash = job.id;
});
byId("curl").textContent = `curl --data-binary @model.mps ${new URL("solve", location.href)}`;
window.addEventListener("hashchange", showPage);
showPage();
