// Every alert and mark that is kept, to search; and every stay.

import { badge, onsetOf, reviewAlert } from "./alarm-parts.js";
import { erase, get, paced } from "./api.js";
import { button, chooser, keepInStep, make, objectTo, row, setText, table, twoStepButton } from "./dom.js";
import { openWhy } from "./why.js";
import { CARDIAC_KINDS, byName, dayAndClock, hasSignal, kindName, stateOf, summaryOf, unixTimeOf } from "./words.js";

const MOST = 200;
const KINDS = ["seizure", "seizure_burden", ...CARDIAC_KINDS, "event_button", "signal_quality", "stream_lost", "name_clash", "transition", "nature_change", "precursor", "artefact", "note"];
const at = (text) => dayAndClock(Date.parse(text) / 1000);
const any = (choices) => [["", "Any"], ...choices];
const named = (values) => values.map((value) => [value, kindName(value)]);

function alertItem(alert, label) {
  const actions = make("span.group", {}, hasSignal(alert) && button("Signal", () => reviewAlert(alert.id)), button(hasSignal(alert) ? "Judge" : "Why?", () => openWhy(alert.id)));
  const notes = alert.history.filter(({ note }) => note).map(({ by, note }) => make("p", {}, `${by}: ${note}`));
  const title = make("h3", {}, badge(alert), `${onsetOf(alert)} ${alert.stream}${label ? ` (${label})` : ""}: ${kindName(alert.kind)}`);
  return make("li.panel", {}, make("div", {}, title, make("p", {}, stateOf(alert)), make("p.summary", {}, summaryOf(alert)), notes), actions);
}

function markItem({ mark, stream, stay, time }, label) {
  const title = make("h3", {}, make("span.badge.marked", {}, "mark"), `${dayAndClock(time)} ${stream}${label ? ` (${label})` : ""}: ${kindName(mark.kind)}`);
  const signal = button("Signal", () => (location.hash = `${stream}/${stay}/${mark.onset_s.toFixed(1)}`));
  return make("li.panel", {}, make("div", {}, title, make("p", {}, [mark.by, mark.note].filter(Boolean).join(": "))), signal);
}

const timeOf = (each) => (each.mark ? each.time : Date.parse(each.time ?? each.history[0]?.at) / 1000);

export function historyView() {
  const again = () => refresh(true);
  const text = make("input", { type: "search", ariaLabel: "Search", placeholder: "Search summaries, labels, notes and names", oninput: again });
  const filters = {
    stream: chooser("Bed", any([]), again),
    stay: chooser("Stay", any([]), again),
    kind: chooser("Kind", any(named(KINDS)), again),
    priority: chooser("Priority", any(named(["high", "medium", "low"])), again),
    verdict: chooser("Verdict", any([["none", "Not judged"], ...named(["true", "false", "unsure"])]), again),
  };
  const [from, to] = [0, 1].map(() => make("input", { type: "date", onchange: again }));
  const fields = { q: text, from, to, ...Object.fromEntries(Object.entries(filters).map(([key, { select }]) => [key, select])) };
  let address = location.hash;
  for (const [key, value] of new URLSearchParams(address.replace(/^[^?]*/, ""))) {
    if (key === "stream" || key === "stay") filters[key].offer(any([[value, value]]));
    if (Object.hasOwn(fields, key)) fields[key].value = value;
  }
  const [count, found, stayRows] = [make("p.caption"), make("ul.found"), make("tbody")];

  function stayRow(stay) {
    const link = (words, place) => make("a", { href: `#${stay.stream}/${stay.id}${place}` }, words);
    const remove = stay.ended_at && twoStepButton("Erase", "Erase for good?", async () => (await erase(stay.id)) && again());
    return row(link(stay.stream, ""), stay.label ?? "", `${at(stay.began_at)} to ${stay.ended_at ? at(stay.ended_at) : "now"}`, make("span.group", {}, link("Handover", "/handover"), remove));
  }

  const refresh = paced(3000, async () => {
    const given = Object.entries(fields).map(([key, { value }]) => [key, value]).filter(([, value]) => value);
    const wanted = `#/history${given.length ? `?${new URLSearchParams(given)}` : ""}`;
    if (address !== (address = wanted)) history.replaceState(null, "", wanted);
    if (from.value && to.value && to.value < from.value) return to.ariaInvalid || objectTo(to, "This must not be before the first day.");
    const { from: firstDay, to: lastDay, ...query } = { ...Object.fromEntries(given), limit: MOST };
    if (firstDay) query.since = unixTimeOf({ value: `${firstDay}T00:00` });
    if (lastDay) query.until = unixTimeOf({ value: `${lastDay}T24:00` });
    const asked = [get("api/v1/alerts", { ...query, details: true }), query.priority || query.verdict ? [] : get("dashboard/marks", query), get("api/v1/stays")];
    const [alerts, marks, stays] = await Promise.all(asked).catch(() => []);
    if (!alerts) return setText(count, "The monitor does not answer, so this list may be out of date.");
    const newest = [...alerts, ...marks].sort((a, b) => timeOf(b) - timeOf(a)).slice(0, MOST);
    const ofTheBed = stays.filter((stay) => !query.stream || stay.stream === query.stream);
    const labels = new Map(stays.map((stay) => [stay.id, stay.label]));
    filters.stream.offer(any([...new Set(stays.map((stay) => stay.stream))].sort(byName).map((name) => [name, name])));
    filters.stay.offer(any(ofTheBed.map((stay) => [stay.id, `${stay.label ?? stay.stream}, ${at(stay.began_at)}`])));
    setText(count, newest.length === MOST ? `The newest ${MOST}. Search to find older ones.` : `${newest.length} found.`);
    const keyOf = (each) => `${each.mark?.id ?? each.id} ${each.history?.length} ${labels.get(each.stay)}`;
    keepInStep(found, newest, keyOf, (each) => (each.mark ? markItem : alertItem)(each, labels.get(each.stay)));
    keepInStep(stayRows, ofTheBed.slice(0, MOST), (stay) => `${stay.id} ${stay.label} ${stay.ended_at}`, stayRow);
  });
  const stays = make("section.panel", {}, make("h2", {}, "Stays"), table(["Bed", "Label", "Time", ""], stayRows));
  return {
    element: make("div.stream", {}, make("h1", {}, "History"), make("div.controls", {}, text, Object.values(filters), make("label", {}, "From", from), make("label", {}, "To", to), count), found, stays),
    close() {},
    show: () => document.hidden || refresh(),
  };
}
