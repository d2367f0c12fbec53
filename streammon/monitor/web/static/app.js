// Follows the monitor, says loudly when it cannot, and chooses the view.

import { alarmList } from "./alarm-list.js";
import { Refusal, get, onChange, paced } from "./api.js";
import { byId, ignoreDoubleClicks, keepInStep, make, setText } from "./dom.js";
import { handoverView } from "./handover.js";
import { historyView } from "./history.js";
import { latestTrouble } from "./notices.js";
import { isSignedOut, noteAccepted, noteNoAnswer, noteRefused, offerSignIn } from "./sign-in.js";
import { sound } from "./sound.js";
import { streamView } from "./stream-view.js";
import { stayAwake } from "./wakefulness.js";
import { wardView } from "./ward-view.js";
import { openWhy, refreshWhy } from "./why.js";
import { clock, kindName, zone } from "./words.js";

const STALE_MS = 3500;

let ward = { streams: [], alerts: [], silenced_s: {}, problems: [] };
let heardAt = performance.now();
let heardAtClock = null;
let view;
let linkedAlert;
const alarms = alarmList(byId("alarms"));

const poll = paced(500, async () => {
  const askedAt = performance.now();
  try {
    ward = await get("dashboard/ward");
    zone.offsetS = ward.utc_offset_s;
    [heardAt, heardAtClock] = [askedAt, Date.now() / 1000];
    await noteAccepted();
    if (linkedAlert && (await openWhy(linkedAlert, true))) linkedAlert = undefined;
  } catch (error) {
    if (error instanceof Refusal && error.status === 401) noteRefused();
    else noteNoAnswer();
  }
  show();
});

function show() {
  // The steady clock may stand still while a tablet sleeps.
  const slept = heardAtClock !== null && Date.now() - heardAtClock * 1000 > 3 * STALE_MS;
  const live = performance.now() - heardAt < STALE_MS && !slept && !isSignedOut();
  const isKnown = live && heardAtClock !== null;
  const since = heardAtClock ? ` since ${clock(heardAtClock)}` : "";
  document.body.classList.toggle("offline", !live);
  document.body.classList.toggle("review", Boolean(ward.review_s));
  byId("offline").hidden = live;
  const cause = isSignedOut() ? "Not signed in" : `No connection to the monitor${since}`;
  setText(byId("offline"), live ? "" : `${cause}. Nothing here is live, and no alarm will show.`);
  setText(byId("clock"), new Date().toTimeString().slice(0, 8));

  keepInStep(byId("problems"), ward.problems, String, (text) => make("p", {}, text));
  alarms.show(ward, view.stream, isKnown);
  view.show(ward, live);
  refreshWhy(ward, live, latestTrouble());

  const loudest = ["high", "medium"].map((p) => ward.alerts.find((a) => a.sounding && a.priority === p)).find(Boolean);
  const grave = ward.alerts.filter((a) => a.sounding && a.priority === "high").map((a) => `${a.stream} ${a.kind} ${a.escalated}`);
  sound(ward.review_s ? null : live ? (loudest?.priority ?? null) : heardAtClock ? "offline" : null, grave);
  const news = !live ? (isSignedOut() ? "SIGNED OUT" : "NO CONNECTION") : loudest && !ward.review_s ? `${loudest.stream}${loudest.earlier_stay ? ", earlier patient" : ""}: ${kindName(loudest.kind)}` : view.stream;
  document.title = news ? `${news} · streammon` : "streammon";
}

function route() {
  linkedAlert = location.hash.match(/^#\/alert\/([0-9a-f]+)$/)?.[1];
  const [, name, stay, place] = location.hash.match(/^#([A-Za-z0-9][\w.-]{0,63})(?:\/([\w.-]+))?(?:\/(handover|[\d.]+))?$/) ?? [];
  const atS = place && place !== "handover" ? Number(place) : null;
  if (atS !== null && view?.goTo?.(name, stay, atS)) return;
  view?.close();
  if (/^#\/history(\?|$)/.test(location.hash)) view = historyView();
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

byId("night").onclick = () => dim(!localStorage.getItem("dim"));
ignoreDoubleClicks();
offerSignIn(() => poll(true));
onChange(() => poll(true));
addEventListener("hashchange", () => {
  route();
  byId("view").focus({ preventScroll: true });
  scrollTo(0, 0);
});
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
