// The summary of one stay over a period, to read out or to print.

import { get, paced } from "./api.js";
import { button, chooser, make, objectTo, row, table } from "./dom.js";
import { CARDIAC_KINDS, changeOf, dayAndClock, hasSignal, kindName, lengthOf, limitsLine, localTime, summaryOf, unixTimeOf } from "./words.js";

const PERIODS = [[8, "Last 8 h"], [12, "Last 12 h"], [24, "Last 24 h"], [0, "Whole stay"], ["own", "Other"]];
const SEIZURES = ["seizure", "seizure_burden"];
const MOST_LAPSES = 20;

const section = (title, ...content) => make("section", {}, make("h2", {}, title), content.flat());
const list = (heads, rows) => (rows.length ? table(heads, make("tbody", {}, rows)) : make("p", {}, "None."));
const lasted = (event) => (event.ended_s !== null ? lengthOf(event.ended_s - event.onset_s) : event.priority ? "ongoing" : "");

function eventList({ alerts, marks, actions }, isChosen, at) {
  const said = (alert) => actions.filter((each) => each.alert_id === alert.id);
  const verdictOf = (alert) => (alert.verdict || !hasSignal(alert) ? "" : "Not judged. ") + said(alert).map((each) => `${kindName(each.detail ?? each.action)} by ${each.by}${each.note ? `: ${each.note}` : "."}`).join(" ");
  const chosen = [...alerts, ...marks].filter(isChosen).sort((a, b) => a.onset_s - b.onset_s);
  const words = (each) => (each.priority ? [summaryOf(each), verdictOf(each)] : [`${kindName(each.kind)}. ${each.note}`, `Marked by ${each.by}.`]);
  return list(["Onset", "Lasted", "What", "What people said"], chosen.map((each) => row(at(each.onset_s), lasted(each), ...words(each))));
}

function unwatchedParts({ unwatched }, at, share) {
  const totals = Object.entries(unwatched).map(([kind, { seconds, by_reason: reasons }]) =>
    make("p", {}, `${kind.toUpperCase()}: ${lengthOf(seconds)} (${share(seconds)}). ${Object.entries(reasons).map(([why, each]) => `${kindName(why)} ${lengthOf(each)}`).join(", ")}`),
  );
  const lapses = Object.entries(unwatched).flatMap(([kind, each]) => each.lapses.map((lapse) => ({ ...lapse, kind, seconds: lapse.to_s - lapse.from_s })));
  const longest = lapses.filter(({ seconds }) => seconds >= 30).sort((a, b) => b.seconds - a.seconds).slice(0, MOST_LAPSES).sort((a, b) => a.from_s - b.from_s);
  const rows = longest.map((each) => row(at(each.from_s), lengthOf(each.seconds), each.kind.toUpperCase(), each.reason));
  return totals.length ? [...totals, rows.length > 0 && list(["From", "Lasted", "Signal", "Why"], rows)] : make("p", {}, "All of it: no EEG or ECG came.");
}

function sheet(summary) {
  const { alerts, marks, seizures, unwatched, actions } = summary;
  const at = (seconds, always) => (summary.clock_origin === null ? `${Math.round(seconds)} s` : dayAndClock(summary.clock_origin + seconds, always));
  const share = (seconds) => `${((100 * seconds) / Math.max(summary.to_s - summary.from_s, 1)).toFixed(1)}%`;
  const burden = `${seizures.count} (not counting any judged false): ${lengthOf(seizures.seconds)} in all (${share(seizures.seconds)}), the longest ${lengthOf(seizures.longest_s)}, and ${lengthOf(seizures.worst_hour_s)} in the worst hour.`;
  const others = alerts.map(({ kind }) => kind).filter((kind) => ![...CARDIAC_KINDS, ...SEIZURES].includes(kind));
  const has = { has_eeg: "eeg" in unwatched, has_ecg: "ecg" in unwatched };
  const notes = marks.filter(({ kind }) => ["note", "artefact"].includes(kind));
  const among = (kinds) => (each) => kinds.includes(each.kind);
  const hasAny = (kinds) => [...alerts, ...marks].some(among(kinds));
  const isRemarkedOn = (each) => others.includes(each.kind) && (each.verdict || actions.some((action) => action.alert_id === each.id && action.note));
  const done = actions.filter((each) => !each.alert_id && !["marked", "unmarked"].includes(each.action));
  return [
    make("h1", {}, `Handover: ${summary.stream}${summary.label ? `, ${summary.label}` : ""}`),
    make("p", {}, `${at(summary.from_s, true)} to ${at(summary.to_s, true)}, ${lengthOf(summary.to_s - summary.from_s)}. Limits: ${limitsLine(summary.settings, has) || "none"}.`),
    (has.has_eeg || hasAny(SEIZURES)) && section("Seizures", seizures.count > 0 && make("p", {}, burden), eventList(summary, among(SEIZURES), at)),
    (has.has_ecg || hasAny(CARDIAC_KINDS)) && section("Cardiac events", eventList(summary, among(CARDIAC_KINDS), at)),
    section("Notes", list(["Time", "Note", "By"], notes.map((each) => row(at(each.onset_s), `${each.kind === "note" ? "" : "Artefact. "}${each.note}`, each.by)))),
    section("Time unwatched", unwatchedParts(summary, at, share)),
    section("Other alerts", make("p", {}, [...new Set(others)].map((kind) => `${kindName(kind)}: ${others.filter((each) => each === kind).length}.`).join(" ") || "None."), alerts.some(isRemarkedOn) && eventList(summary, isRemarkedOn, at)),
    section("What people changed", list(["Time", "Change", "By"], done.map((each) => row(dayAndClock(Date.parse(each.at) / 1000), changeOf(each, at), each.by)))),
    make("p.caption", {}, "Made by streammon, a research tool and not a medical device. An alarm without a verdict is only the detector's word."),
  ].filter(Boolean);
}

export function handoverView(stream, stay) {
  const [start, end] = ["From", "To"].map((ariaLabel) => make("input", { type: "datetime-local", step: 1, ariaLabel }));
  const period = chooser("Period", PERIODS, () => refresh(true));
  const paper = make("article.sheet");
  let shown = "";
  period.select.value = 12;
  start.onchange = end.onchange = () => {
    period.select.value = "own";
    refresh(true);
  };
  const refresh = paced(3000, async () => {
    if (period.select.value === "own") {
      const empty = [start, end].find((each) => !each.value);
      const fault = empty ? "Enter a date and a time." : unixTimeOf(end) <= unixTimeOf(start) && "This must be later than the start.";
      if (fault) {
        shown = "";
        paper.replaceChildren();
        return (empty ?? end).ariaInvalid || objectTo(empty ?? end, fault);
      }
    }
    const ask = (query) => get(`api/v1/streams/${stream}/handover`, { stay, ...query });
    try {
      const whole = await ask({});
      const [choice, origin] = [period.select.value, whole.clock_origin ?? 0];
      const own = { from_s: Math.max(unixTimeOf(start) - origin, -1e6), to_s: Math.max(unixTimeOf(end) - origin, 1 - 1e6) };
      const summary = choice === "0" ? whole : await ask(choice === "own" ? own : { from_s: whole.to_s - 3600 * choice });
      if (choice !== "own") [start.value, end.value] = [summary.from_s, summary.to_s].map((seconds) => localTime(origin + seconds));
      if (shown !== (shown = JSON.stringify(summary))) paper.replaceChildren(...sheet(summary));
    } catch (error) {
      shown = "";
      paper.replaceChildren(make("p.warning", {}, `There is no summary: ${error.status === 404 ? "the monitor no longer has this stay" : error.status ? error.message : "the monitor does not answer"}.`));
    }
  });
  const controls = make("div.controls", {}, make("a", { href: `#${stream}/${stay}` }, `◀ ${stream}`), period, start, end, button("Print", () => print()));
  return { stream, element: make("div.stream", {}, controls, paper), close() {}, show: () => document.hidden || refresh() };
}
