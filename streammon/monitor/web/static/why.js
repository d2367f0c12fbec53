// Why an alert was raised: its evidence, the signal around it, and what people did.

import { badge, fetchAlert, onsetOf, reviewAlert, silenceButtons } from "./alarm-parts.js";
import { acknowledge, download, get, judge, paced, takeBack } from "./api.js";
import { button, byId, changeButton, chooser, keepInStep, make, objectTo, setText } from "./dom.js";
import { marksOf, tracePanel, unpacked } from "./traces.js";
import { dayAndClock, hasSignal, kindName, measureName, number, originOf, stateOf, summaryOf } from "./words.js";

const BEFORE_ONSET_S = 3;
const WHY_FALSE = ["Movement", "Muscle or chewing", "Electrode or cable", "Care or handling", "A normal pattern", "Another abnormal pattern"];
const dialog = byId("why");
const keyOf = (item) => JSON.stringify(item);
let [shown, latestNews] = [null, null];

function evidenceRow(item) {
  const distance = item.deviation ? `${item.deviation > 0 ? "+" : ""}${item.deviation} SD` : "";
  const cells = [measureName(item.measure), item.channel, number(item.value), number(item.baseline), distance];
  return make("tr", {}, cells.map((cell) => make("td", {}, cell)));
}

const historyLine = ({ at, action, detail, by, note }) =>
  `${dayAndClock(Date.parse(at) / 1000)} ${detail ?? action}${by ? ` by ${by}` : ""}${note ? `: ${note}` : ""}`;

function verdictControls(latest, note, changed) {
  const reason = chooser("If false, why", [["", "(choose)"], ...WHY_FALSE.map((words) => [words, words])], () => {});
  const buttons = ["true", "false", "unsure"].map((verdict) =>
    changeButton(kindName(verdict), async () => {
      const words = [verdict === "false" && reason.select.value, note.value].filter(Boolean).join(": ");
      // Whoever judges an alarm has seen it.
      if ((await judge(latest().id, verdict, words)) && (latest().acknowledged || (await acknowledge(latest().id)))) note.value = "";
      changed();
    }),
  );
  const element = make("div.actions.changes", { role: "group", ariaLabel: "Verdict" }, make("span", {}, "This alert was"), buttons, reason);
  element.show = () => buttons.forEach((each) => each.setAttribute("aria-pressed", each.textContent.toLowerCase() === latest().verdict));
  return element;
}

function signalAround(latest) {
  let [startS, complete] = [latest().onset_s - BEFORE_ONSET_S, false];
  const turn = (pages) => () => {
    startS += pages * panel.spanS();
    load(true);
  };
  const inTheStream = button("Open in the stream", () => reviewAlert(latest().id).then(() => dialog.close()));
  const panel = tracePanel(15, () => load(true), button("◀ Earlier", turn(-0.5)), button("Later ▶", turn(0.5)), inTheStream);
  const cover = make("div.cover");
  panel.element.append(cover);
  const load = paced(1000, async () => {
    const [alert, query] = [latest(), { ...panel.query(), from_s: startS, span_s: panel.spanS() }];
    try {
      const answer = await get(`dashboard/alerts/${alert.id}/signal`, query);
      const signal = unpacked(answer);
      const count = signal.channels[0].values.length;
      const raised = { fromS: alert.raised_s, toS: alert.raised_s, priority: alert.priority, label: "Raised" };
      complete = signal.startS + (count + 2) / signal.rate >= query.from_s + query.span_s;
      panel.describe(answer);
      panel.draw(signal, { startS: query.from_s, spanS: query.span_s, origin: originOf(alert), marks: [...marksOf([alert]), raised] });
      setText(cover, count ? "" : "No signal is kept for this time");
    } catch (error) {
      setText(cover, error.status === 404 ? "No signal is kept for this alert" : "The signal could not be fetched");
    }
  });
  return { element: panel.element, show: () => complete || load() };
}

function content(alert) {
  const [warning, state, summary, rows, history] = ["p.warning", "p.state", "p.summary", "tbody", "ul.history"].map((s) => make(s));
  const heads = ["Measure", "Channel", "Value", "Usual", "Deviation"].map((head) => make("th", { scope: "col" }, head));
  const note = make("input.changes", { ariaLabel: "Note", placeholder: "Note (optional)", maxLength: 2000 });
  const [heed, hush, files] = [make("button.changes"), silenceButtons(alert.stream), make("span.group")];
  const undo = changeButton("Take the acknowledgement back", async () => (await takeBack(alert.id)) && refresh(true));
  const form = make("form.actions", {}, note, heed, hush.begin, files);
  const reversals = make("div.actions", {}, undo, hush.end);
  const signal = hasSignal(alert) ? signalAround(() => alert) : null;
  const verdict = signal && verdictControls(() => alert, note, () => refresh(true));
  const closeIfErased = (error) => (error.status === 404 && dialog.close()) || alert;
  const refresh = paced(1000, async () => (alert = await get(`api/v1/alerts/${alert.id}`).catch(closeIfErased)));
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (heed.textContent === "Add note" && !note.value) return objectTo(note, "Type the note first.");
    if (await acknowledge(alert.id, note.value)) note.value = "";
    refresh(true);
  };
  const close = Object.assign(button("Close", () => dialog.close()), { autofocus: true });
  const title = make("h2", {}, badge(alert), `${alert.stream}: ${kindName(alert.kind)}`, close);
  const table = make("table", {}, make("thead", {}, make("tr", {}, heads)), rows);
  dialog.replaceChildren(...[title, state, summary, form, verdict, reversals, signal?.element, make("div.record", {}, table, history), warning].filter(Boolean));
  return (ward, live, complaint) => {
    // This covers the page, so it must pass on what the page would have shown.
    const others = ward.alerts.filter((each) => each.sounding && each.id !== alert.id);
    const [other] = others.filter((each) => each.priority === "high").concat(others);
    const elsewhere = other && !ward.review_s ? `Also sounding: ${other.stream}, ${kindName(other.kind)} (${other.priority}).` : "";
    setText(warning, live ? [elsewhere, complaint].filter(Boolean).join(" ") : "No connection to the monitor. Nothing here is live.");
    setText(state, `${onsetOf(alert)}, ${stateOf(alert)}`);
    setText(summary, summaryOf(alert));
    setText(heed, alert.acknowledged ? "Add note" : "Acknowledge");
    keepInStep(rows, alert.evidence, keyOf, evidenceRow);
    keepInStep(history, alert.history, keyOf, (event) => make("li", {}, historyLine(event)));
    const part = (url) => (alert.edf.length > 1 ? `, part ${alert.edf.indexOf(url) + 1}` : "");
    keepInStep(files, alert.edf, String, (url) => button(`Download EDF${part(url)}`, () => download(url)));
    hush.show(ward, !ward.review_s);
    undo.hidden = !alert.acknowledged || Boolean(ward.review_s);
    signal?.show();
    verdict?.show();
    refresh();
  };
}

/** Gives false if the monitor did not answer. */
export async function openWhy(id, willRetry) {
  const alert = await fetchAlert(id, willRetry);
  if (!alert) return alert === null;
  shown = content(alert);
  if (!dialog.open) dialog.showModal();
  shown(...latestNews);
  return true;
}

dialog.onclose = () => dialog.open || dialog.replaceChildren();

export function refreshWhy(...news) {
  latestNews = news;
  if (dialog.open) shown(...news);
}
