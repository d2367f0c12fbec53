// Why an alert was raised: its evidence, the signal around it, and what people did.

import { badge, onsetOf, silenceButton } from "./alarm-parts.js";
import { acknowledge, download, get, paced } from "./api.js";
import { button, byId, keepInStep, make, setText } from "./dom.js";
import { marksOf, tracePanel, unpacked } from "./traces.js";
import { dayAndClock, kindName, measureName, number, originOf, stateOf, summaryOf } from "./words.js";

const BEFORE_ONSET_S = 6;
const dialog = byId("why");
const keyOf = (item) => JSON.stringify(item);
let shown = null;

function evidenceRow(item) {
  const distance = item.deviation ? `${item.deviation > 0 ? "+" : ""}${item.deviation} SD` : "";
  const cells = [measureName(item.measure), item.channel, number(item.value), number(item.baseline), distance];
  return make("tr", {}, cells.map((cell) => make("td", {}, cell)));
}

const historyLine = ({ at, action, by, note }) =>
  `${dayAndClock(Date.parse(at) / 1000)} ${action}${by ? ` by ${by}` : ""}${note ? `: ${note}` : ""}`;

function signalAround(latest) {
  let [startS, complete] = [latest().onset_s - BEFORE_ONSET_S, false];
  const turn = (pages) => () => {
    startS += pages * panel.query().span_s;
    load(true);
  };
  const panel = tracePanel(20, () => load(true), button("◀ Earlier", turn(-0.5)), button("Later ▶", turn(0.5)));
  const cover = make("div.cover");
  panel.element.append(cover);
  const load = paced(1000, async () => {
    const [alert, query] = [latest(), { ...panel.query(), start_s: startS }];
    try {
      const answer = await get(`dashboard/alerts/${alert.id}/traces`, query);
      const signal = unpacked(answer);
      const count = signal.channels[0].values.length;
      const raised = { fromS: alert.raised_s, toS: alert.raised_s, priority: alert.priority, label: "Raised" };
      complete = signal.startS + (count + 2) / signal.rate >= query.start_s + query.span_s;
      panel.describe(answer);
      panel.draw(signal, { startS: query.start_s, spanS: query.span_s, origin: originOf(alert), marks: [...marksOf([alert]), raised] });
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
  const note = make("input", { ariaLabel: "Note", placeholder: "Note (optional)", maxLength: 2000 });
  const [heed, hush, files] = [make("button"), silenceButton(alert.stream), make("span.group")];
  const form = make("form.actions", {}, note, heed, hush, files);
  const signal = ["stream_lost", "overload"].includes(alert.kind) ? null : signalAround(() => alert);
  const refresh = paced(1000, async () => (alert = await get(`api/v1/alerts/${alert.id}`).catch(() => alert)));
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (await acknowledge(alert.id, note.value)) note.value = "";
    refresh(true);
  };
  const close = Object.assign(button("Close", () => dialog.close()), { autofocus: true });
  const title = make("h2", {}, badge(alert), `${alert.stream}: ${kindName(alert.kind)}`, close);
  const table = make("table", {}, make("thead", {}, make("tr", {}, heads)), rows);
  dialog.replaceChildren(...[title, warning, state, summary, form, signal?.element, make("div.record", {}, table, history)].filter(Boolean));
  return (ward, live, complaint) => {
    // This covers the page, so it must pass on what the page would have shown.
    const others = ward.alerts.filter((each) => each.sounding && each.id !== alert.id);
    const [other] = others.filter((each) => each.priority === "high").concat(others);
    const elsewhere = other ? `Also sounding: ${other.stream}, ${kindName(other.kind)} (${other.priority}).` : "";
    setText(warning, live ? complaint || elsewhere : "No connection to the monitor. Nothing here is live.");
    setText(state, `${onsetOf(alert)}, ${stateOf(alert)}`);
    setText(summary, summaryOf(alert));
    setText(heed, alert.acknowledged ? "Add note" : "Acknowledge");
    keepInStep(rows, alert.evidence, keyOf, evidenceRow);
    keepInStep(history, alert.history, keyOf, (event) => make("li", {}, historyLine(event)));
    const part = (url) => (alert.edf.length > 1 ? `, part ${alert.edf.indexOf(url) + 1}` : "");
    keepInStep(files, alert.edf, String, (url) => button(`Download EDF${part(url)}`, () => download(url)));
    hush.show(ward);
    signal?.show();
    refresh();
  };
}

export async function openWhy(id) {
  const alert = await get(`api/v1/alerts/${id}`).catch(() => null);
  if (!alert) return;
  shown = content(alert);
  if (!dialog.open) dialog.showModal();
}

dialog.onclose = () => dialog.open || dialog.replaceChildren();

export const refreshWhy = (...news) => dialog.open && shown(...news);
