// The forms of a bed. They open in the page, and not over it, so that no alarm is hidden.

import { adjust, download, mark, relabel, reset, standBy } from "./api.js";
import { button, chooser, make, objectTo, setText } from "./dom.js";
import { CARDIAC_KINDS, dayAndClock, kindName, limitsLine, localTime, unixTimeOf } from "./words.js";

const EEG_KINDS = ["seizure", "seizure_burden", "precursor"];
const MARKS = ["note", "seizure", "artefact", ...CARDIAC_KINDS];

const field = (words, properties) => {
  const input = make("input", properties);
  return Object.assign(make("label", {}, words, input), { input });
};
const numberField = (words, value, min, max) => field(words, { type: "number", value, min, max, step: "any", required: true });
const timeField = (words, unixTime) => field(words, { type: "datetime-local", step: 1, value: localTime(unixTime), required: true });

function faultOf(input) {
  const { valueMissing, badInput, rangeUnderflow, rangeOverflow } = input.validity;
  if (valueMissing || badInput) return input.type === "number" ? "Enter a number." : "Enter a date and a time.";
  return rangeUnderflow || rangeOverflow ? (input.max ? `From ${input.min} to ${input.max}.` : `At least ${input.min}.`) : "";
}

function refuse(input, words) {
  objectTo(input, words);
  input.focus();
  input.scrollIntoView({ block: "nearest" });
}

/** `submit` gives whether it worked. */
function form(title, fields, action, submit, ...moreButtons) {
  const cancel = button("Cancel", () => element.remove());
  const element = make("form.panel.bed-form", { ariaLabel: title, noValidate: true }, make("h2", {}, title), make("div.controls", {}, fields), make("div.actions", {}, make("button", {}, action), moreButtons, cancel));
  let isBusy = false;
  element.attempt = async (work) => {
    const wrong = [...element.querySelectorAll("input")].find(faultOf);
    if (wrong) return refuse(wrong, faultOf(wrong));
    if (isBusy) return;
    isBusy = true;
    if (await work()) element.remove();
    isBusy = false;
  };
  element.onsubmit = (event) => {
    event.preventDefault();
    element.attempt(submit);
  };
  element.onkeydown = (event) => void (event.key === "Escape" && element.remove());
  return element;
}

/** It sends only what this person changed. The rest follows the monitor, through `show`. */
export function limitsForm(tile) {
  const [low, high] = [numberField("Bradycardia under", "", 20, 600), numberField("Tachycardia over", "", 60, 900)];
  const numbers = [
    tile.has_ecg && ["heart", "bradycardia_bpm", low],
    tile.has_ecg && ["heart", "tachycardia_bpm", high],
    tile.has_eeg && ["seizure", "sensitivity", numberField("Seizure sensitivity, 1 to 9 (most alarms)", "", 1, 9)],
  ].filter(Boolean);
  const kinds = [...(tile.has_eeg ? EEG_KINDS : []), ...(tile.has_ecg ? CARDIAC_KINDS : []), "transition", "signal_quality"];
  const switches = kinds.map(() => make("input", { type: "checkbox" }));
  const boxes = make("fieldset.controls", {}, make("legend", {}, "Alerts that are on"), kinds.map((kind, k) => make("label", {}, switches[k], kindName(kind))));
  const [edited, news] = [new Set(), make("p.warning", { role: "status" })];
  let known;
  const element = form("Limits for this stay", [...numbers.map((each) => each[2]), boxes], "Save", () => {
    if (tile.has_ecg && low.input.valueAsNumber >= high.input.valueAsNumber) return refuse(low.input, "This must be lower than the tachycardia limit.");
    const switched = (on) => kinds.filter((kind, k) => switches[k].checked === on && known.alarms.off.includes(kind) === on);
    const changes = { switch_on: switched(true), switch_off: switched(false), if_still: {} };
    for (const [table, key, { input }] of numbers) {
      if (input.valueAsNumber === known[table][key]) continue;
      if (input.seen !== (input.seen = known[table][key])) return refuse(input, `Someone else has set this to ${input.seen}. Save again to replace that.`);
      (changes[table] ??= {})[key] = input.valueAsNumber;
      (changes.if_still[table] ??= {})[key] = input.seen;
    }
    return adjust(tile.stream, changes);
  });
  element.append(news); // last, so that it moves no button
  element.oninput = (event) => edited.add(event.target);
  element.show = ({ settings }) => {
    if (JSON.stringify(known) === JSON.stringify(settings)) return;
    if (known) setText(news, `These limits were changed meanwhile. They are now: ${limitsLine(settings, tile) || "all alerts on"}.`);
    known = settings;
    for (const [table, key, { input }] of numbers) if (!edited.has(input)) input.value = input.seen = settings[table][key];
    kinds.forEach((kind, k) => edited.has(switches[k]) || (switches[k].checked = !settings.alarms.off.includes(kind)));
  };
  element.show(tile);
  return element;
}

export function standbyForm(stream) {
  const length = chooser("No alarms for", [2, 5, 10, 20, 30, 60].map((minutes) => [60 * minutes, `${minutes} min`]), () => {});
  length.select.value = 600;
  return form("Standby, for electrode care", [length], "Begin standby", () => standBy(stream, Number(length.select.value)));
}

export function patientForm(stay) {
  const label = field("Label (optional)", { maxLength: 100, autocomplete: "off" });
  const words = make("span", {}, "A new stay ends this one's alarms, and begins with no baseline and the usual limits.");
  label.input.onkeydown = (event) => void (event.key === "Enter" && event.preventDefault()); // too easy a way to end a stay
  return form("New patient", [label, words], "Begin a new stay", () => reset(stay.stream, label.input.value));
}

export function labelForm(stay, value) {
  const label = field("Label", { maxLength: 100, autocomplete: "off", value });
  return form("Label this stay", [label], "Save", () => label.input.value === value || relabel(stay.id, label.input.value));
}

export function markForm(stay, [fromS, toS], isSelection, done) {
  const kind = chooser("Kind", MARKS.map((each) => [each, kindName(each)]), () => {});
  const start = timeField("From", stay.origin + Math.max(fromS, stay.firstS));
  const shown = start.input.value;
  const length = field("For (s)", { type: "number", min: 0, step: "any", value: isSelection ? (toS - fromS).toFixed(1) : "" });
  const note = field("Note", { maxLength: 2000 });
  kind.select.value = isSelection ? "seizure" : "note";
  return form("Mark a missed event, or leave a note", [kind, start, length, note], "Save", async () => {
    const onsetS = start.input.value === shown ? Math.max(fromS, stay.firstS) : unixTimeOf(start.input) - stay.origin;
    const endedS = length.input.value ? onsetS + length.input.valueAsNumber : null;
    const nowS = stay.lastS + stay.unsignalledS + 10;
    if (onsetS < stay.firstS - 1) return refuse(start.input, `This stay began ${dayAndClock(stay.origin + stay.firstS)}.`);
    if (onsetS > nowS) return refuse(start.input, "This is after the end of the signal.");
    if (endedS > nowS) return refuse(length.input, "It would last beyond the end of the signal.");
    const worked = await mark(stay.stream, { stay: stay.id, kind: kind.select.value, onset_s: Math.max(onsetS, 0), ended_s: endedS, note: note.input.value });
    if (worked) done();
    return worked;
  });
}

export function exportForm(stay, [fromS, toS]) {
  const [start, end] = [timeField("From", stay.origin + fromS), timeField("To", stay.origin + toS + 1)];
  const fetchAs = (route, whole) => {
    if (!whole && unixTimeOf(end.input) <= unixTimeOf(start.input)) return refuse(end.input, "This must be later than the start.");
    if (!whole && unixTimeOf(end.input) <= stay.origin + stay.firstS) return refuse(end.input, "This is before the stay began.");
    const period = whole ? {} : { from_s: Math.max(unixTimeOf(start.input) - stay.origin, 0), to_s: unixTimeOf(end.input) - stay.origin };
    return download(`/api/v1/streams/${stay.stream}/${route}?${new URLSearchParams({ stay: stay.id, ...period })}`);
  };
  const since = make("span", {}, `This stay began ${dayAndClock(stay.origin + stay.firstS)}.`);
  const folders = [button("Labelled folder", () => element.attempt(() => fetchAs("export"))), button("Labelled folder of the whole stay", () => fetchAs("export", true))];
  const element = form("Export", [start, end, since], "EDF+", () => fetchAs("edf"), ...folders);
  return element;
}
