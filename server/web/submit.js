// Sends dropped or chosen files, or an example.

import { parseExactly, request } from "./api.js";
import { byId, html } from "./dom.js";

const EXAMPLES = [
  { file: "farmer.json", title: "Farmer", about: "What to plant, before one of three harvests" },
  { file: "inventory.json", title: "Inventory", about: "When to produce, over a tree of demands" },
  { file: "depots.json", title: "Depots", about: "A longer search: watch the gap close" },
];

// Each field, its option, and what its number is divided by.
const FIELDS = [
  ["time-limit", "time_limit", 1],
  ["gap", "gap", 100],
  ["cvar", "cvar", 100],
  ["cvar-weight", "cvar_weight", 100],
  ["sample", "sample", 1],
];

const isTable = (file) => /\.(csv|tsv)(\.gz)?$/i.test(file.name);
const isJson = (file) => /\.json(\.gz)?$/i.test(file.name);

let lastFiles = [];

export function setUpSubmission(onSubmitted) {
  const send = (files) => submit(files, onSubmitted);
  byId("again").addEventListener("click", () => send(lastFiles));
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

// A model and its table may come one after the other. A new table goes with the last model.
function withPartner(files) {
  if (files.length === 1 && isTable(files[0])) return [...lastFiles.filter(isJson), ...files];
  if (files.length === 1 && isJson(files[0]) && lastFiles.every(isTable)) return [...files, ...lastFiles];
  return files;
}

async function submit(filesOrPromise, onSubmitted) {
  byId("submit-error").textContent = "";
  let status = "";
  try {
    const chosen = await filesOrPromise;
    if (chosen.length === 0) return;
    const files = (lastFiles = withPartner(chosen));
    const names = files.map((file) => file.name).join(", ");
    byId("again").textContent = `Solve ${names} again`;
    byId("again").hidden = files.every(isTable);
    if (files.every(isTable)) {
      status = `Now add the JSON model for ${names}.`;
      return;
    }
    if (!byId("options").reportValidity()) return;
    byId("submit-status").textContent = `Sending ${names}…`;
    const body = new FormData();
    for (const file of files) body.append("file", file);
    const response = await request(`solve?${chosenOptions()}`, { method: "POST", body });
    onSubmitted(parseExactly(await response.text()));
  } catch (error) {
    byId("submit-error").textContent = error.message;
  } finally {
    byId("submit-status").textContent = status;
  }
}

function chosenOptions() {
  const options = new URLSearchParams();
  for (const [id, name, divisor] of FIELDS)
    if (byId(id).value) options.set(name, Number((byId(id).valueAsNumber / divisor).toPrecision(15)));
  if (byId("want-report").checked) options.set("report", true);
  return options;
}
