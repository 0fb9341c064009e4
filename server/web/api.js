// Talks to the daemon. Addresses are relative, so the page also works below a proxy's path.

/* global TextDecoderStream */

const KEY_ITEM = "proxilp-key";
const RETRY_MS = 1000;

// Tells of "reachable", "unreachable" and "unauthorized".
export const link = new EventTarget();

export class Refusal extends Error {
  constructor(status, problem) {
    super(problem.detail || `The daemon answered with status ${status}.`);
    this.status = status;
  }
}

export const currentKey = () => sessionStorage.getItem(KEY_ITEM) || "";
export const setKey = (key) => sessionStorage.setItem(KEY_ITEM, key);
export const jobPath = (id) => `jobs/${encodeURIComponent(id)}`;

export async function request(path, settings = {}) {
  const key = currentKey();
  const headers = { ...settings.headers, ...(key ? { Authorization: `Bearer ${key}` } : {}) };
  let response;
  try {
    response = await fetch(path, { ...settings, headers, cache: "no-store" });
  } catch (error) {
    if (error.name === "AbortError") throw error;
    link.dispatchEvent(new Event("unreachable"));
    throw new Error("The daemon cannot be reached.");
  }
  link.dispatchEvent(new Event(response.status >= 502 ? "unreachable" : "reachable"));
  if (response.ok) return response;
  if (response.status === 401 && key === currentKey()) link.dispatchEvent(new Event("unauthorized"));
  throw new Refusal(response.status, await response.json().catch(() => ({})));
}

// JSON.parse would round integers past 2^53. Where the browser shows their source, they stay digits.
export function parseExactly(text) {
  if (!/[:,[]\s*-?\d{16,}\s*[,\]}]/.test(text)) return JSON.parse(text);
  return JSON.parse(text, (_name, value, { source } = {}) =>
    typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(source) ? source : value
  );
}

export async function getJson(path, signal) {
  return parseExactly(await (await request(path, { signal })).text());
}

// Repeats an attempt through restarts and broken connections, until it succeeds, is refused or is aborted.
export async function persistently(signal, attempt) {
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (signal.aborted || (error instanceof Refusal && error.status !== 429 && error.status < 502))
        throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

// Passes on each of a job's events once, up to "done". It reads with fetch, which can send the key.
export function followEvents(id, signal, onEvent) {
  const headers = {};
  return persistently(signal, async () => {
    const response = await request(`${jobPath(id)}/events`, { signal, headers });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const blocks = (rest + chunk.value).split("\n\n");
      rest = blocks.pop();
      for (const event of blocks.map(parseEvent).filter((fields) => fields.data)) {
        if (event.id) headers["Last-Event-ID"] = event.id;
        onEvent(event.event, parseExactly(event.data));
        if (event.event === "done") return;
      }
    }
    throw new Error("The event stream ended early.");
  });
}

function parseEvent(block) {
  const lines = block.split("\n").map((line) => /^(\w+): ?(.*)$/s.exec(line));
  return Object.fromEntries(lines.filter(Boolean).map((match) => match.slice(1)));
}
