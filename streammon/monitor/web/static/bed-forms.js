// The forms of a bed. They open in the page, and not over it, so that no alarm is hidden.

import { adjust, download, mark, relabel, reset, standBy } from "./api.js";
import { button, chooser, make } from "./dom.js";
import { CARDIAC_KINDS, dayAndClock, kindName, localTime, unixTimeOf } from "./words.js";

const EEG_KINDS = ["seizure", "seizure_burden", "precursor"];
const MARKS = ["note", "seizure", "artefact", ...CARDIAC_KINDS];

const field = (words, properties) => {
  const input = make("input", properties);
  return Object.assign(make("label", {}, words, input), { input });
};
const numberField = (words, value, min, max) => field(words, { type: "number", value, min, max, step: "any", required: true });
const timeField = (words, unixTime) => field(words, { type: "datetime-local", step: 1, value: localTime(unixTime), required: true });

/** `submit` gives whether it worked. */
function form(title, fields, action, submit, ...moreButtons) {
  const cancel = button("Cancel", () => element.remove());
  const element = make("form.panel.bed-form", { ariaLabel: title }, make("h2", {}, title), make("div.controls", {}, fields), make("div.actions", {}, make("button", {}, action), moreButtons, cancel));
  element.onsubmit = async (event) => {
    event.preventDefault();
    if (await submit()) element.remove();
  };
  element.onkeydown = (event) => void (event.key === "Escape" && element.remove());
  return element;
}

export function limitsForm(tile) {
  const { heart, seizure, alarms } = tile.settings;
  const numbers = [
    tile.has_ecg && ["heart", "bradycardia_bpm", numberField("Bradycardia under", heart.bradycardia_bpm, 20, 600)],
    tile.has_ecg && ["heart", "tachycardia_bpm", numberField("Tachycardia over", heart.tachycardia_bpm, 60, 900)],
    tile.has_eeg && ["seizure", "sensitivity", numberField("Seizure sensitivity, 1 to 9 (most alarms)", seizure.sensitivity, 1, 9)],
  ].filter(Boolean);
  const kinds = [...(tile.has_eeg ? EEG_KINDS : []), ...(tile.has_ecg ? CARDIAC_KINDS : []), "transition", "signal_quality"];
  const switches = kinds.map((kind) => make("input", { type: "checkbox", checked: !alarms.off.includes(kind) }));
  const boxes = make("fieldset.controls", {}, make("legend", {}, "Alerts that are on"), kinds.map((kind, k) => make("label", {}, switches[k], kindName(kind))));
  return form("Limits for this stay", [...numbers.map((each) => each[2]), boxes], "Save", () => {
    // Only what was changed, so that the rest still follows the configuration.
    const changes = {};
    for (const [table, key, { input }] of numbers) if (input.valueAsNumber !== tile.settings[table][key]) (changes[table] ??= {})[key] = input.valueAsNumber;
    const off = [...alarms.off.filter((kind) => !kinds.includes(kind)), ...kinds.filter((_, k) => !switches[k].checked)];
    if (String([...off].sort()) !== String([...alarms.off].sort())) changes.alarms = { off };
    return adjust(tile.stream, changes);
  });
}

export function standbyForm(stream) {
  const length = chooser("No alarms for", [2, 5, 10, 20, 30, 60].map((minutes) => [60 * minutes, `${minutes} min`]), () => {});
  length.select.value = 600;
  return form("Standby, for electrode care", [length], "Begin standby", () => standBy(stream, Number(length.select.value)));
}

export function patientForm(stay) {
  const label = field("Label (optional)", { maxLength: 100, autocomplete: "off" });
  const words = make("span", {}, "A new stay ends this one's alarms, and begins with no baseline and the usual limits.");
  const rename = button("Only label this stay", async () => (await relabel(stay.id, label.input.value)) && element.remove());
  const element = form("New patient", [label, words], "Begin a new stay", () => reset(stay.stream, label.input.value), rename);
  return element;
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
    const worked = await mark(stay.stream, { stay: stay.id, kind: kind.select.value, onset_s: onsetS, ended_s: endedS, note: note.input.value });
    done();
    return worked;
  });
}

export function exportForm(stay, [fromS, toS]) {
  const [start, end] = [timeField("From", stay.origin + fromS), timeField("To", stay.origin + toS + 1)];
  const fetchAs = (route, whole) => {
    const period = whole ? {} : { from_s: unixTimeOf(start.input) - stay.origin, to_s: unixTimeOf(end.input) - stay.origin };
    return download(`/api/v1/streams/${stay.stream}/${route}?${new URLSearchParams({ stay: stay.id, ...period })}`);
  };
  const since = make("span", {}, `This stay began ${dayAndClock(stay.origin + stay.firstS)}.`);
  const folders = [button("Labelled folder", () => fetchAs("export")), button("Labelled folder of the whole stay", () => fetchAs("export", true))];
  return form("Export", [start, end, since], "EDF+", () => fetchAs("edf"), ...folders);
}
