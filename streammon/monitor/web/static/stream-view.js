// One stay on one stream: its heading, traces, trends and findings.

import { silenceButtons } from "./alarm-parts.js";
import { get, paced, retire, standBy } from "./api.js";
import { exportForm, labelForm, limitsForm, markForm, patientForm, standbyForm } from "./bed-forms.js";
import { button, changeButton, make, setText, twoStepButton } from "./dom.js";
import { findingsPanel } from "./findings.js";
import { matrixPanel } from "./matrix.js";
import { streamTraces } from "./stream-traces.js";
import { marksOf } from "./traces.js";
import { trendPanel } from "./trends.js";
import { figure, standing } from "./ward-view.js";
import { countdown, duration, kindName, limitsLine, unarmedLines } from "./words.js";

function stalenessOf(tile, live) {
  if (!live) return "Not live";
  if (!tile) return "There is no such stream";
  if (tile.state === "empty") return "This bed is empty";
  if (tile.state === "no signal") return `No signal for ${duration(tile.silent_s)}`;
  return tile.state === "behind" ? `${duration(tile.lag_s)} behind` : "";
}

// In a list of what is armed, their names would read as faults.
const OF_THE_MONITOR = ["stream_lost", "overload", "name_clash", "delivery_failed", "storage_full"];
const isOfTheSignal = (kind) => !OF_THE_MONITOR.includes(kind);

function armingLine() {
  const [lacking, limits, armed, others] = [make("p.lacking"), make("p"), make("p"), make("p")];
  const element = make("div.arming", {}, lacking, limits, make("details", {}, make("summary", {}, "What is armed"), armed, others));
  const sentence = (start, parts, apart) => (parts.length ? `${start}: ${parts.join(apart)}.` : "");
  element.show = (tile) => {
    if ((element.hidden = !tile)) return;
    const rest = Object.entries(tile.unarmed).filter(([kind]) => !(kind in tile.lacking) && isOfTheSignal(kind));
    setText(lacking, tile.standby_s ? "" : sentence("Not armed", unarmedLines(tile.lacking), "; "));
    setText(limits, sentence("Limits", [limitsLine(tile.settings, tile)].filter(Boolean)));
    setText(armed, sentence("Armed for", tile.armed.filter(isOfTheSignal).map(kindName), ", "));
    setText(others, sentence("Not watched for", unarmedLines(Object.fromEntries(rest)), "; "));
  };
  return element;
}

/** Without `pinned`, a stay's id, it follows the bed from patient to patient. */
export function streamView(stream, pinned, atS) {
  const stay = { stream, id: null, firstS: 0, lastS: 0, origin: null, isLive: false };
  let [tile, past] = [null, null];
  const forms = make("div");
  const open = (form) => {
    forms.replaceChildren(form);
    form.querySelector("input, select").focus();
  };
  const marked = () => {
    traces.deselect();
    trends.refresh();
  };
  const traces = streamTraces(stay, {
    onMark: (span, isSelection) => document.body.matches(".viewer") || open(markForm(stay, span, isSelection, marked)),
    onExport: (span) => open(exportForm(stay, span)),
    onMove: () => trends.follow(),
  });
  const review = (timeS) => {
    traces.goTo(timeS);
    traces.element.scrollIntoView({ block: "nearest" });
  };
  const trends = trendPanel(stay, {
    onEvents(answer, period) {
      traces.mark(marksOf(answer.alerts, answer.marks));
      findings.list(answer);
      matrix.follow({ ...period, segments: answer.segments });
    },
    onPick: review,
    reviewed: traces.reviewed,
  });
  const matrix = matrixPanel(stay, review);
  const findings = findingsPanel(stay, review, trends.refresh);
  const [label, state, banner, hush, heart] = [make("span.label"), make("strong.state"), make("span"), silenceButtons(stream), figure("heart", "HR /min")];
  const standby = changeButton("Standby", () => open(standbyForm(stream)));
  const onStandby = make("p.standby.actions", {}, banner, changeButton("End standby", () => standBy(stream, 0)));
  const relabel = changeButton("Label", () => open(labelForm(stay, label.textContent)));
  const remove = twoStepButton("Retire", "Retire this stream?", async () => (await retire(stream)) && (location.hash = ""));
  const ofTheBed = make("span.group", {}, hush.end, hush.begin, standby, changeButton("Limits", () => open(limitsForm(tile))), changeButton("New patient", () => open(patientForm(stay))), remove);
  const actions = make("div.actions", {}, ofTheBed, relabel, button("Handover", () => (location.hash = `${stream}/${stay.id}/handover`)));
  const heading = make("div.heading", {}, make("h1", {}, stream), label, state, heart, actions);
  const arming = armingLine();
  const element = make("div.stream", {}, heading, onStandby, arming, forms, traces.element, trends.element, matrix, findings.element);
  const findPast = paced(2000, async () => {
    const stays = await get("api/v1/stays", { stream }).catch(() => null);
    const found = stays?.find(({ id }) => id === pinned);
    if (stays && past && !found) location.replace("#"); // it was erased
    past = found ?? past;
  });

  let address;
  function keepTheAddress() {
    if (!stay.id) return;
    const placeS = traces.placeS();
    const wanted = placeS !== null ? `#${stream}/${stay.id}/${placeS.toFixed(1)}` : pinned ? `#${stream}/${pinned}` : `#${stream}`;
    if (address !== (address = wanted)) history.replaceState(null, "", wanted);
  }

  function takeUp(known, reviewS) {
    const id = known.stay ?? known.id ?? null;
    const isNew = id !== stay.id;
    Object.assign(stay, { id, hasSignal: known.first_s !== null, firstS: known.first_s ?? 0, lastS: reviewS || known.last_s, origin: known.clock_origin, isLive: known === tile && !reviewS });
    stay.unsignalledS = reviewS ? 0 : known === tile ? tile.silent_s + tile.lag_s : Infinity;
    setText(label, known.label ?? "");
    if (!isNew) return;
    traces.mark([]);
    forms.replaceChildren();
    traces.beginAnew();
    matrix.beginAnew();
    if (!stay.isLive) trends.showWhole();
    if (id === null) return;
    if (atS === null) traces.start(stay.isLive ? null : stay.firstS);
    else traces.goTo(atS);
    atS = null;
    trends.refresh();
  }

  return {
    stream,
    element,
    close() {
      traces.close();
      trends.close();
    },
    goTo(name, id, timeS) {
      if (name !== stream || id !== stay.id) return false;
      review(timeS);
      return true;
    },
    show(ward, live) {
      tile = ward.streams.find((each) => each.stream === stream && (!pinned || each.stay === pinned));
      if (tile && pinned) [pinned, past] = [null, null];
      if (pinned && live && "review_s" in ward) findPast();
      if (tile ?? past) takeUp(tile ?? past, ward.review_s);
      const analysed = ward.review_s && tile && Math.floor((100 * (tile.last_s + 2)) / ward.review_s);
      const words = past ? "earlier stay" : !analysed ? "unknown" : analysed < 100 ? `analysed ${analysed}%` : "recording";
      const now = stay.isLive && tile ? standing(tile, ward, live) : { state: words, heartRate: "–" };
      const staleness = stay.id && !stay.isLive ? "" : stalenessOf(tile, live);
      element.classList.toggle("stale", Boolean(staleness) && !traces.reviewed());
      heading.dataset.state = now.state;
      heading.dataset.priority = now.priority ?? "";
      heart.show(stay.isLive && tile?.has_ecg, now.heartRate);
      for (const panel of [traces, trends, { element: matrix }, findings]) panel.element.hidden = tile?.state === "empty";
      ofTheBed.hidden = !(stay.isLive && tile);
      remove.hidden = tile?.state !== "no signal";
      relabel.hidden = !stay.id || Boolean(ward.review_s);
      onStandby.hidden = !tile?.standby_s;
      setText(banner, tile?.standby_s ? `Standby: no alarms for another ${countdown(tile.standby_s)}` : "");
      setText(state, now.state);
      hush.show(ward);
      if (tile) forms.firstChild?.show?.(tile);
      keepTheAddress();
      arming.show(live && stay.isLive && tile);
      traces.show(staleness);
      trends.show(stay.isLive && !staleness);
      findings.show(!staleness, tile?.has_eeg ?? Boolean(past));
    },
  };
}
