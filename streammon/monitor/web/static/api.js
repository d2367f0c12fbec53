// Talking to the monitor. Paths are relative, so that a proxy may serve it under a prefix.

import { byId } from "./dom.js";
import { tell } from "./notices.js";

const PATIENCE_MS = 5000;

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

const asToken = (text) => text.trim().replace(/[^!-~]/g, "?");
export const currentToken = () => localStorage.getItem("token");
export const keepToken = (token) => (token === null ? localStorage.removeItem("token") : localStorage.setItem("token", asToken(token)));

const linked = new URLSearchParams(location.search).get("token");
if (linked !== null) {
  keepToken(linked);
  history.replaceState(null, "", location.pathname + location.hash);
}

async function ask(path, { token = currentToken(), headers = {}, ...options } = {}, patience = PATIENCE_MS) {
  if (token) headers.Authorization = `Bearer ${token}`;
  const response = await fetch(path, { ...options, headers, signal: AbortSignal.timeout(patience) });
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({}));
  if (detail === undefined) throw new Error("not the monitor's own answer, but a proxy's or a crash's");
  throw new Refusal(response.status, response.status === 401 ? "you are not signed in" : typeof detail === "string" ? detail : "a value is missing or impossible");
}

export const whoHas = async (token) => (await ask("api/v1/me", { token: asToken(token) })).json();

export const get = async (path, query = {}) => (await ask(`${path}?${new URLSearchParams(query)}`)).json();

const changes = new EventTarget();
export const onChange = (listener) => changes.addEventListener("change", listener);

const complain = (what, cause) => void tell(`${what} failed: ${cause}.`, { isTrouble: true });

/** It asks until the monitor says. Sending it again instead could silence a bed long after anyone wanted that. */
async function findOut(what, key) {
  const unknown = tell(`${what}: the monitor does not answer, so the outcome is unknown. Finding out…`, { isTrouble: true, stays: true });
  let outcome;
  while (!(outcome = await ask(`dashboard/outcomes/${key}`, { method: "POST" }).then((response) => response.json()).catch(() => null))) {
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
  unknown.remove();
  tell(outcome.done ? `${what} took effect.` : `${what} did not take effect. Do it again if it is still wanted.`, { isTrouble: !outcome.done });
  return outcome.done && {};
}

async function carryOut(what, path, method, body, patience) {
  const key = crypto.getRandomValues(new Uint32Array(4)).join("-");
  try {
    return await (await ask(`api/v1/${path}`, { method, body, headers: { "Idempotency-Key": key } }, patience)).json();
  } catch (error) {
    return error instanceof Refusal ? complain(what, error.message) : await findOut(what, key);
  } finally {
    changes.dispatchEvent(new Event("change"));
  }
}

const underWay = new Map();

/** Gives the answer, or something false if it was not done. The same action is not sent twice at once. */
function act(what, path, fields, method = "POST", patience = PATIENCE_MS) {
  const body = JSON.stringify({ by: byId("who").value.trim(), ...fields });
  const wish = `${method} ${path} ${body}`;
  if (!underWay.has(wish)) underWay.set(wish, carryOut(what, path, method, body, patience).finally(() => underWay.delete(wish)));
  return underWay.get(wish);
}

export const acknowledge = (id, note = "") => act("Acknowledging", `alerts/${id}/ack`, { note });
export const takeBack = (id) => act("Taking the acknowledgement back", `alerts/${id}/ack`, {}, "DELETE");
export const judge = (id, verdict, note) => act("The verdict", `alerts/${id}/verdict`, { verdict, note });
export const silence = (stream) => act(`Silencing ${stream}`, `streams/${stream}/silence`);
export const endSilence = (stream) => act(`Ending the silence of ${stream}`, `streams/${stream}/silence`, { seconds: 0 });
export const standBy = (stream, seconds) => act(`${seconds ? "The" : "Ending the"} standby of ${stream}`, `streams/${stream}/standby`, { seconds });
export const adjust = (stream, settings) => act("Changing the limits", `streams/${stream}/settings`, settings, "PATCH");
export const mark = (stream, fields) => act("The mark", `streams/${stream}/marks`, fields);
export const unmark = (stream, id) => act("Removing the mark", `streams/${stream}/marks/${id}`, {}, "DELETE");
export const nameRegime = (stream, regime, fields) => act("Naming the regime", `streams/${stream}/regimes/${regime}`, fields, "PATCH");
export const forgetLesson = (stream, key) => act("Undoing it", `streams/${stream}/lessons/${key}`, {}, "DELETE");
export const loadLessons = (stream, lessons) => act("Loading the lessons", `streams/${stream}/lessons`, lessons);
export const reset = (stream, label) => act("The new stay", `streams/${stream}/reset`, { label });
export const relabel = (stay, label) => act("The label", `stays/${stay}`, { label }, "PATCH");
export const retire = (stream) => act("Removing it", `streams/${stream}/retire`);

export async function erase(stay) {
  const answer = await act("Erasing the stay", `stays/${stay}`, {}, "DELETE", 120_000);
  if (answer?.left?.length) tell(`The stay is erased, but ${answer.left.join("; ")}.`, { isTrouble: true });
  return answer;
}

/** A plain link could not carry the token. */
export async function download(url) {
  try {
    const response = await ask(url.slice(1), {}, 1_800_000);
    const [, name] = response.headers.get("Content-Disposition").match(/"(.*)"/);
    const href = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    return true;
  } catch (error) {
    return complain("The download", error instanceof Refusal ? error.message : "the monitor does not answer");
  }
}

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
