// Follows the monitor, says loudly when it cannot, and chooses the view.

import { alarmList } from "./alarm-list.js";
import { Refusal, currentToken, get, onChange, onComplaint, paced } from "./api.js";
import { byId, keepInStep, make, setText } from "./dom.js";
import { handoverView } from "./handover.js";
import { historyView } from "./history.js";
import { sound } from "./sound.js";
import { streamView } from "./stream-view.js";
import { wardView } from "./ward-view.js";
import { openWhy, refreshWhy } from "./why.js";
import { clock, kindName, zone } from "./words.js";

const STALE_MS = 3500;
const COMPLAINT_MS = 10_000;

let ward = { streams: [], alerts: [], silenced_s: {}, problems: [] };
let heardAt = performance.now();
let heardAtClock = null;
let complaint = { text: "", until: 0 };
let view;
let knownToken;
let linkedAlert;
const alarms = alarmList(byId("alarms"));

const poll = paced(500, async () => {
  const askedAt = performance.now();
  try {
    ward = await get("dashboard/ward");
    zone.offsetS = ward.utc_offset_s;
    [heardAt, heardAtClock] = [askedAt, Date.now() / 1000];
    byId("login").close();
    if (linkedAlert) await openLinkedAlert();
    if (knownToken !== (knownToken = currentToken())) showUser(await get("api/v1/me"));
  } catch (error) {
    knownToken = undefined;
    if (error instanceof Refusal && error.status === 401) askForToken();
  }
  show();
});

function showUser({ name, view_only: viewOnly }) {
  document.body.classList.toggle("viewer", viewOnly);
  byId("who").disabled = name !== null;
  if (name !== null) byId("who").value = name + (viewOnly ? " (viewing)" : "");
}

function askForToken() {
  const tried = sessionStorage.getItem("token");
  setText(byId("login-reason"), `${tried ? "That token is wrong. " : ""}Enter your token, or open the link that the monitor printed. The command "streammon link" prints it again.`);
  if (!byId("login").open) byId("login").showModal();
}

function show() {
  // The steady clock may stand still while a tablet sleeps.
  const slept = heardAtClock !== null && Date.now() - heardAtClock * 1000 > 3 * STALE_MS;
  const live = performance.now() - heardAt < STALE_MS && !slept;
  const since = heardAtClock ? ` since ${clock(heardAtClock)}` : "";
  document.body.classList.toggle("offline", !live);
  document.body.classList.toggle("review", Boolean(ward.review_s));
  byId("offline").hidden = live;
  setText(byId("offline"), live ? "" : `No connection to the monitor${since}. Nothing here is live, and no alarm will show.`);
  setText(byId("clock"), new Date().toTimeString().slice(0, 8));

  const problems = [...ward.problems, ...(complaint.until > performance.now() ? [complaint.text] : [])];
  keepInStep(byId("problems"), problems, String, (text) => make("p", {}, text));
  alarms.show(ward, view.stream);
  view.show(ward, live);
  refreshWhy(ward, live, complaint.until > performance.now() ? complaint.text : "");

  const loudest = ["high", "medium"].map((p) => ward.alerts.find((a) => a.sounding && a.priority === p)).find(Boolean);
  const grave = ward.alerts.filter((a) => a.sounding && a.priority === "high").map((a) => `${a.stream} ${a.kind} ${a.escalated}`);
  sound(ward.review_s ? null : live ? (loudest?.priority ?? null) : heardAtClock ? "offline" : null, grave);
  const news = !live ? "NO CONNECTION" : loudest && !ward.review_s ? `${loudest.stream}${loudest.earlier_stay ? ", earlier patient" : ""}: ${kindName(loudest.kind)}` : view.stream;
  document.title = news ? `${news} · streammon` : "streammon";
}

/** From a notification. It waits for the first answer, since the page may have to ask for a token. */
async function openLinkedAlert() {
  const id = linkedAlert;
  linkedAlert = undefined;
  if (!(await openWhy(id))) complaint = { text: "This monitor no longer has that alert.", until: performance.now() + COMPLAINT_MS };
}

function route() {
  linkedAlert = location.hash.match(/^#\/alert\/([0-9a-f]+)$/)?.[1];
  const [, name, stay, place] = location.hash.match(/^#([A-Za-z0-9][\w.-]{0,63})(?:\/([\w.-]+))?(?:\/(handover|[\d.]+))?$/) ?? [];
  const atS = place && place !== "handover" ? Number(place) : null;
  if (atS !== null && view?.goTo?.(name, stay, atS)) return;
  view?.close();
  if (location.hash === "#/history") view = historyView();
  else if (place === "handover") view = handoverView(name, stay);
  else view = name ? streamView(name, stay, atS) : wardView();
  byId("view").replaceChildren(view.element);
  show();
}

function dim(on) {
  document.body.classList.toggle("dim", on);
  byId("night").setAttribute("aria-pressed", on);
  localStorage.setItem("dim", on ? "yes" : "");
}

const stayAwake = () => document.hidden || navigator.wakeLock?.request().catch(() => {});

byId("night").onclick = () => dim(!localStorage.getItem("dim"));
byId("who").value = localStorage.getItem("who") ?? "";
byId("who").oninput = () => localStorage.setItem("who", byId("who").value);
byId("login").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", byId("token").value.trim().replace(/[^!-~]/g, "?"));
  poll(true);
};
onComplaint((text) => (complaint = { text, until: performance.now() + COMPLAINT_MS }));
onChange(() => poll(true));
addEventListener("hashchange", () => {
  route();
  byId("view").focus({ preventScroll: true });
  scrollTo(0, 0);
});
document.addEventListener("visibilitychange", stayAwake);
new ResizeObserver(() => document.body.style.setProperty("--top", `${byId("top").offsetHeight}px`)).observe(byId("top"));
const tick = () => {
  poll();
  show();
};
new Worker("static/tick.js").onmessage = tick;
setInterval(tick, 1000); // the worker never loads if the monitor stops just now

dim(Boolean(localStorage.getItem("dim")));
stayAwake();
route();
poll();
