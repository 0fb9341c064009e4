// Sends dropped or chosen files, or an example.

import { parseExactly, request } from "./api.js";
import { byId, html } from "./dom.js";

const EXAMPLES = [
  { file: "farmer.json", title: "Farmer", about: "What to plant, before one of three harvests" },
  { file: "inventory.json", title: "Inventory", about: "When to produce, over a tree of demands" },
  { file: "depots.json", title: "Depots", about: "A longer search: watch the gap close" },
];

export function setUpSubmission(onSubmitted) {
  const send = (files) => submit(files, onSubmitted);
  byId("options").addEventListener("submit", (event) => event.preventDefault());
  byId("files").addEventListener("change", ({ target }) => {
    send([...target.files]);
    target.value = "";
  });
  acceptDrops(send);
  for (const { file, title, about } of EXAMPLES) {
    const button = html("button", { type: "button" }, html("strong", {}, title), html("small", {}, about));
    button.addEventListener("click", () => send(fetchExample(file)));
    byId("examples").append(html("li", {}, button));
  }
}

// The whole page takes drops: a near miss would otherwise make the browser open the file.
function acceptDrops(send) {
  const highlight = (on) => byId("drop").classList.toggle("over", on);
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    highlight(true);
  });
  document.addEventListener("dragleave", () => highlight(false));
  document.addEventListener("drop", (event) => {
    highlight(false);
    if (event.dataTransfer.files.length === 0) return;
    event.preventDefault();
    send([...event.dataTransfer.files]);
  });
}

async function fetchExample(file) {
  return [new File([await (await request(`examples/${file}`)).blob()], file)];
}

async function submit(filesOrPromise, onSubmitted) {
  byId("submit-error").textContent = "";
  try {
    const files = await filesOrPromise;
    if (files.length === 0 || !byId("options").reportValidity()) return;
    byId("submit-status").textContent = `Sending ${files.map((file) => file.name).join(", ")}…`;
    const body = new FormData();
    for (const file of files) body.append("file", file);
    const response = await request(`solve?${chosenOptions()}`, { method: "POST", body });
    onSubmitted(parseExactly(await response.text()));
  } catch (error) {
    byId("submit-error").textContent = error.message;
  } finally {
    byId("submit-status").textContent = "";
  }
}

function chosenOptions() {
  const options = new URLSearchParams();
  if (byId("time-limit").value) options.set("time_limit", byId("time-limit").valueAsNumber);
  if (byId("gap").value) options.set("gap", byId("gap").valueAsNumber / 100);
  return options;
}
