// Talking to the monitor. Paths are relative, so that a proxy may serve it under a prefix.

import { byId } from "./dom.js";

const PATIENCE_MS = 5000;

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

// The link that the monitor prints signs in every tab. A token that is typed in stays in its own.
const linked = new URLSearchParams(location.search).get("token");
if (linked !== null) {
  localStorage.setItem("token", linked.replace(/[^!-~]/g, "?"));
  sessionStorage.removeItem("token");
  history.replaceState(null, "", location.pathname + location.hash);
}
export const currentToken = () => sessionStorage.getItem("token") ?? localStorage.getItem("token");

async function ask(path, options = {}, patience = PATIENCE_MS) {
  const token = currentToken();
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(path, { ...options, headers, signal: AbortSignal.timeout(patience) });
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({}));
  throw new Refusal(response.status, typeof detail === "string" ? detail : `error ${response.status}`);
}

export const get = async (path, query = {}) => (await ask(`${path}?${new URLSearchParams(query)}`)).json();

const complaints = new EventTarget();
export const onComplaint = (listener) => complaints.addEventListener("text", (event) => listener(event.detail));
export const onChange = (listener) => complaints.addEventListener("change", listener);

async function attempt(what, action) {
  try {
    await action();
    complaints.dispatchEvent(new Event("change"));
    return true;
  } catch (error) {
    const cause = error instanceof Refusal ? error.message : "the monitor does not answer";
    complaints.dispatchEvent(new CustomEvent("text", { detail: `${what} failed: ${cause}.` }));
    return false;
  }
}

function act(what, path, fields, method = "POST") {
  const body = JSON.stringify({ by: byId("who").value.trim(), ...fields });
  return attempt(what, () => ask(`api/v1/${path}`, { method, body }));
}

export const acknowledge = (id, note = "") => act("Acknowledging", `alerts/${id}/ack`, { note });
export const judge = (id, verdict, note) => act("The verdict", `alerts/${id}/verdict`, { verdict, note });
export const silence = (stream, on) => act("Silencing", `streams/${stream}/silence`, on ? {} : { seconds: 0 });
export const standBy = (stream, seconds) => act("The standby", `streams/${stream}/standby`, { seconds });
export const adjust = (stream, settings) => act("Changing the limits", `streams/${stream}/settings`, settings, "PATCH");
export const mark = (stream, fields) => act("The mark", `streams/${stream}/marks`, fields);
export const unmark = (stream, id) => act("Removing the mark", `streams/${stream}/marks/${id}`, {}, "DELETE");
export const nameRegime = (stream, regime, fields) => act("Naming the regime", `streams/${stream}/regimes/${regime}`, fields, "PATCH");
export const forgetLesson = (stream, key) => act("Undoing it", `streams/${stream}/lessons/${key}`, {}, "DELETE");
export const loadLessons = async (stream, file) => act("Loading the lessons", `streams/${stream}/lessons`, await new Response(file).json().catch(() => ({})));
export const reset = (stream, label) => act("The new stay", `streams/${stream}/reset`, { label });
export const relabel = (stay, label) => act("The label", `stays/${stay}`, { label }, "PATCH");
export const erase = (stay) =>
  attempt("Erasing the stay", async () => {
    const body = JSON.stringify({ by: byId("who").value.trim() });
    const { left } = await (await ask(`api/v1/stays/${stay}`, { method: "DELETE", body }, 120_000)).json();
    if (left.length) complaints.dispatchEvent(new CustomEvent("text", { detail: `The stay is erased, but ${left.join("; ")}.` }));
  });
export const retire = (stream) => act("Removing it", `streams/${stream}/retire`);

/** A plain link could not carry the token. */
export const download = (url) =>
  attempt("The download", async () => {
    const response = await ask(url.slice(1), {}, 1_800_000);
    const [, name] = response.headers.get("Content-Disposition").match(/"(.*)"/);
    const href = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });

export function floats(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new Float32Array(bytes.buffer);
}

/** Runs `work` at most every `period` ms and never twice at once, so a slow page only asks less often. */
export function paced(period, work) {
  let busy = false;
  let last = -Infinity;
  let owed = false;
  return async function run(now = false) {
    owed ||= now;
    if (busy || (!owed && performance.now() - last < period - 50)) return;
    [busy, owed, last] = [true, false, performance.now()];
    try {
      await work();
    } finally {
      busy = false;
    }
    if (owed) run();
  };
}
