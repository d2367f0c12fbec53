// Names, numbers and times as people say them.

const MEASURES = {
  ar_distance: "AR distance",
  heart_rate_bpm: "Heart rate",
  ventricular_rhythm: "Chance of a ventricular rhythm",
  atrial_fibrillation_seconds: "Seconds of it in the last hour",
  deviation: "Deviation from baseline",
  dvv: "Delay vector variance",
  band_phase: "Band-phase test",
  weak: "Nearly flat",
  mains: "Mains hum",
  pop: "Electrode pops",
  noisy: "No recognisable beats",
  bridged: "Short gaps, bridged",
  ventricular_beats_per_minute: "Ventricular beats",
  alpha_delta_ratio: "Alpha/delta ratio",
};
export const RANKS = { low: 0, medium: 1, high: 2 };

const plain = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
export const kindName = (kind) => plain(kind.replace("look_back", "look-back"));
export const measureName = (name) => MEASURES[name] ?? plain(name);
/** Of `unarmed`, from kinds to reasons: "Asystole, Bradycardia: bad signal". */
export function unarmedLines(unarmed) {
  const reasons = [...new Set(Object.values(unarmed))];
  return reasons.map((why) => `${Object.keys(unarmed).filter((kind) => unarmed[kind] === why).map(kindName).join(", ")}: ${why}`);
}

export const isOfTheMonitor = (alert) => ["source_missing", "delivery_failed", "storage_full", "storage_failed"].includes(alert.kind);
export const unitName = (unit) => (unit === "uV" ? "µV" : unit);

export function number(value, digits = 3) {
  if (!Number.isFinite(value)) return "–";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size && (size < 1e-3 || size >= 1e6) ? rounded.toExponential() : String(rounded);
}

export function duration(seconds) {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

export const countdown = (seconds) => {
  const whole = Math.ceil(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
};

/** With an offset from UTC, times are shown by that clock, and not by the browser's. */
export const zone = { offsetS: null };
const aheadS = (unixTime) => (zone.offsetS === null ? 0 : zone.offsetS + 60 * new Date(unixTime * 1000).getTimezoneOffset());
const dateOf = (unixTime) => new Date(1000 * (unixTime + aheadS(unixTime)));

export const clock = (unixTime) => dateOf(unixTime).toTimeString().slice(0, 8);

export function dayAndClock(unixTime, always = false) {
  const date = dateOf(unixTime);
  const today = date.toDateString() === new Date().toDateString();
  return today && !always ? clock(unixTime) : `${date.toLocaleDateString([], { dateStyle: "medium" })} ${clock(unixTime)}`;
}

/** The Unix time of the stream's second 0. */
export const originOf = (alert) => (alert.time ? Date.parse(alert.time) / 1000 - alert.onset_s : null);

/** The monitor counts seconds of signal; at a bedside, people look at the clock. */
export function summaryOf(alert) {
  const origin = originOf(alert);
  if (origin === null) return alert.summary;
  const at = (seconds) => clock(origin + (Math.abs(seconds - alert.onset_s) <= 0.5 ? alert.onset_s : Number(seconds)));
  return alert.summary
    .replace(/between (\d+) and (\d+) s\b/, (_, first, last) => `between ${at(first)} and ${at(last)}`)
    .replace(/\b(from|since|at) (\d+) s\b/g, (_, word, seconds) => `${word} ${at(seconds)}`);
}

export function stateOf(alert) {
  const lasted = alert.ended_s === null ? "" : duration(alert.ended_s - alert.onset_s);
  const condition = !lasted ? (!alert.escalated ? "ongoing" : alert.kind === "seizure" ? "ongoing over 5 min" : "ongoing, and worse") : `ended after ${lasted}`;
  const wantsHeed = alert.priority === "high" || (alert.priority === "medium" && !lasted);
  const heed = alert.acknowledged ? ", acknowledged" : wantsHeed ? ", not acknowledged" : "";
  return condition + heed + (alert.verdict ? `, judged ${alert.verdict}` : "");
}

/** What sounds comes first. Then high before low; of equals, what still lasts, and then what nobody has seen. */
export const byUrgency = (a, b) =>
  b.sounding - a.sounding || RANKS[b.priority] - RANKS[a.priority] || (a.ended_s !== null) - (b.ended_s !== null) || a.acknowledged - b.acknowledged;

export const hasSignal = (alert) => !["stream_lost", "overload", "name_clash", "look_back_short"].includes(alert.kind) && !isOfTheMonitor(alert);

/** Exact, as a record needs it. */
export function lengthOf(seconds) {
  const whole = Math.round(seconds);
  const parts = [[Math.floor(whole / 3600), "h"], [Math.floor(whole / 60) % 60, "min"], [whole < 3600 && whole % 60, "s"]];
  return parts.filter(([count]) => count).map((part) => part.join(" ")).join(" ") || "0 s";
}

export function limitsLine({ heart, seizure, alarms }, { has_ecg: ecg, has_eeg: eeg }) {
  const off = alarms.off.length && `off: ${alarms.off.map(kindName).join(", ")}`;
  return [ecg && `heart rate ${heart.bradycardia_bpm} to ${heart.tachycardia_bpm}`, eeg && `seizure sensitivity ${seizure.sensitivity}`, off].filter(Boolean).join("; ");
}

const ACTIONS = { adjusted: "Limits", reset: "New patient", labelled: "Label changed", named: "Named", silenced: "Silence", learnt: "Lesson" };
const SETTINGS = {
  "heart.tachycardia_bpm": "tachycardia limit",
  "heart.bradycardia_bpm": "bradycardia limit",
  "seizure.sensitivity": "seizure sensitivity",
  "alarms.off": "alerts that are off",
};

/** An entry of the record, as a person would say it. `at` gives the time of a second of the stay. */
export function changeOf({ action, detail, note }, at) {
  const said = action === "named" ? detail : detail
    ?.replace(/\w+\.[a-z]\w+/g, (key) => SETTINGS[key] ?? key)
    .replace(/\bat (\d+) s\b/, (_, seconds) => `at ${at(Number(seconds))}`)
    .replace(/\bfor (\d+) s\b/, (_, seconds) => `for ${lengthOf(Number(seconds))}`)
    .replaceAll("_", " ");
  return [ACTIONS[action] ?? kindName(action), said, note].filter(Boolean).join(": ");
}

export const byName = (a, b) => a.localeCompare(b, "en", { numeric: true });

export const CARDIAC_KINDS = ["ventricular_arrhythmia", "asystole", "tachycardia", "bradycardia", "atrial_fibrillation"];

/** For an input of the type datetime-local, and back. */
export const localTime = (unixTime) => new Date(dateOf(unixTime) - 60_000 * dateOf(unixTime).getTimezoneOffset()).toISOString().slice(0, 19);
export function unixTimeOf(input) {
  const typed = new Date(input.value).getTime() / 1000;
  return typed - aheadS(typed);
}
