// Every alert that is kept, to search; and every stay.

import { badge, onsetOf, reviewAlert } from "./alarm-parts.js";
import { erase, get, paced } from "./api.js";
import { button, chooser, keepInStep, make, row, setText, table, twoStepButton } from "./dom.js";
import { openWhy } from "./why.js";
import { CARDIAC_KINDS, byName, dayAndClock, hasSignal, kindName, stateOf, summaryOf } from "./words.js";

const MOST = 200;
const KINDS = ["seizure", "seizure_burden", ...CARDIAC_KINDS, "event_button", "signal_quality", "stream_lost", "name_clash", "transition", "nature_change", "precursor"];
const at = (text) => dayAndClock(Date.parse(text) / 1000);
const any = (choices) => [["", "Any"], ...choices];
const named = (values) => values.map((value) => [value, kindName(value)]);

function alertItem(alert, label) {
  const actions = make("span.group", {}, hasSignal(alert) && button("Signal", () => reviewAlert(alert.id)), button(hasSignal(alert) ? "Judge" : "Why?", () => openWhy(alert.id)));
  const notes = alert.history.filter(({ note }) => note).map(({ by, note }) => make("p", {}, `${by}: ${note}`));
  const title = make("h3", {}, badge(alert), `${onsetOf(alert)} ${alert.stream}${label ? ` (${label})` : ""}: ${kindName(alert.kind)}`);
  return make("li.panel", {}, make("div", {}, title, make("p", {}, stateOf(alert)), make("p.summary", {}, summaryOf(alert)), notes), actions);
}

export function historyView() {
  const again = () => refresh(true);
  const text = make("input", { type: "search", ariaLabel: "Search", placeholder: "Search summaries, notes and names", oninput: again });
  const filters = {
    stream: chooser("Bed", any([]), again),
    stay: chooser("Stay", any([]), again),
    kind: chooser("Kind", any(named(KINDS)), again),
    priority: chooser("Priority", any(named(["high", "medium", "low"])), again),
    verdict: chooser("Verdict", any([["none", "Not judged"], ...named(["true", "false", "unsure"])]), again),
  };
  const [count, found, stayRows] = [make("p.caption"), make("ul.found"), make("tbody")];

  function stayRow(stay) {
    const link = (words, place) => make("a", { href: `#${stay.stream}/${stay.id}${place}` }, words);
    const remove = stay.ended_at && twoStepButton("Erase", "Erase for good?", async () => (await erase(stay.id)) && again());
    return row(link(stay.stream, ""), stay.label ?? "", `${at(stay.began_at)} to ${stay.ended_at ? at(stay.ended_at) : "now"}`, make("span.group", {}, link("Handover", "/handover"), remove));
  }

  const refresh = paced(3000, async () => {
    const query = Object.fromEntries(Object.entries(filters).map(([key, { select }]) => [key, select.value]).filter(([, value]) => value));
    const [alerts, stays] = await Promise.all([get("api/v1/alerts", { ...query, q: text.value, limit: MOST, details: true }), get("api/v1/stays")]).catch(() => []);
    if (!alerts) return;
    const ofTheBed = stays.filter((stay) => !query.stream || stay.stream === query.stream);
    const labels = new Map(stays.map((stay) => [stay.id, stay.label]));
    filters.stream.offer(any([...new Set(stays.map((stay) => stay.stream))].sort(byName).map((name) => [name, name])));
    filters.stay.offer(any(ofTheBed.map((stay) => [stay.id, `${stay.label ?? stay.stream}, ${at(stay.began_at)}`])));
    setText(count, alerts.length === MOST ? `The newest ${MOST}. Search to find older ones.` : `${alerts.length} found.`);
    keepInStep(found, alerts, (alert) => `${alert.id} ${alert.history.length}`, (alert) => alertItem(alert, labels.get(alert.stay)));
    keepInStep(stayRows, ofTheBed.slice(0, MOST), (stay) => `${stay.id} ${stay.label} ${stay.ended_at}`, stayRow);
  });
  const stays = make("section.panel", {}, make("h2", {}, "Stays"), table(["Bed", "Label", "Time", ""], stayRows));
  return {
    element: make("div.stream", {}, make("h1", {}, "History"), make("div.controls", {}, text, Object.values(filters), count), found, stays),
    close() {},
    show: () => document.hidden || refresh(),
  };
}
