// A panel of traces with its controls: montage, gain, filters and time base. None changes detection.

import { floats } from "./api.js";
import { chooser, make, setText } from "./dom.js";
import { PIXELS_A_MM, drawTraces, groupOf, shareOf, stepFor, stepValue } from "./trace-drawing.js";
import { RANKS, hasSignal, kindName, unitName } from "./words.js";

const SPANS_S = [3, 5, 10, 15, 20, 30, 60, 120];
const MONTAGES = { recorded: "As recorded", longitudinal: "Longitudinal bipolar", transverse: "Transverse bipolar", average: "Average" };
const GAINS_UV = [1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100];
const hertz = (...values) => values.map((hz) => [hz, hz ? `${hz} Hz` : "Off"]);

export const unpacked = (answer) => ({
  startS: answer.start_s,
  rate: answer.rate,
  beats: answer.beats ?? [],
  markers: answer.markers ?? [],
  channels: answer.channels.map((channel) => ({ ...channel, values: floats(channel.values) })),
});

export const endOf = (signal) => signal.startS + signal.channels[0].values.length / signal.rate;

export const asMark = (marker) => ({ fromS: marker.onset_s, toS: marker.onset_s, priority: "faint", isMarker: true });

export const marksOf = (alerts, marks = []) => [
  ...alerts
    .filter(hasSignal)
    .sort((a, b) => RANKS[a.priority] - RANKS[b.priority])
    .map((a) => {
      const isFalse = a.verdict === "false";
      return { fromS: a.onset_s, toS: a.ended_s ?? Infinity, priority: isFalse ? "faint" : a.priority, label: kindName(a.kind) + (isFalse ? " (false)" : "") };
    }),
  ...marks.map((m) => ({ fromS: m.onset_s, toS: m.ended_s ?? m.onset_s, priority: "marked", label: m.kind === "note" ? m.note.slice(0, 40) : `${kindName(m.kind)} (marked)` })),
];

function quantiles(values, ...shares) {
  const sorted = values.filter(Number.isFinite).sort();
  return shares.map((share) => sorted[Math.floor(share * (sorted.length - 1))]);
}

export function usualRange({ values, kind }) {
  const tail = { ecg: 0.002, eeg: 0.02, other: 0 }[kind];
  const [low, high] = quantiles(values, tail, 1 - tail);
  return kind === "other" ? high - low : 2 * Math.max(-low, high);
}

function remembered(label, choices, usual, onchange) {
  const element = chooser(label, choices, (value) => {
    localStorage.setItem(label, value);
    onchange();
  });
  element.wish = () => localStorage.getItem(label) ?? String(usual);
  element.select.value = element.wish();
  return element;
}

export function tracePanel(spanS, onchange, ...moreControls) {
  const canvas = make("canvas.traces", { role: "img", ariaLabel: "Traces" });
  const caption = make("span.caption");
  const ranges = new Map(); // by group; measured once, so that a change of size shows as one
  let [last, centred, fitted, drawnMontage] = [null, false, 7, ""];
  const montage = remembered("Montage", Object.entries(MONTAGES), "longitudinal", onchange);
  const gain = chooser("Gain", [["", "Fit"]], () => {
    ranges.clear();
    if (last) panel.redraw();
    else onchange();
  });
  const highpass = remembered("High-pass", hertz(0, 0.1, 0.3, 0.5, 1, 1.6, 3, 5), 1, onchange);
  const lowpass = remembered("Low-pass", hertz(15, 30, 35, 50, 70, 0), 70, onchange);
  const notch = remembered("Notch", [["", "Mains"], ...hertz(50, 60, 0)], "", onchange);
  const span = chooser("Page", SPANS_S.map((s) => [s, `${s} s`]), onchange);
  const pages = Object.assign(chooser("Channels", [[0, ""]], onchange), { hidden: true });
  span.select.value = innerWidth < 600 ? 5 : spanS;

  function rangeOf(channel, signal) {
    const group = groupOf(channel);
    if (ranges.has(group)) return ranges.get(group);
    const peers = signal.channels.filter((each) => groupOf(each) === group).map((each) => usualRange(centred ? { ...each, kind: "other" } : each));
    const [usual] = quantiles(Float32Array.from(peers).filter((range) => range > 1e-30), 0.5);
    if (usual && channel.kind !== "other" && channel.values.length > 2.5 * signal.rate) ranges.set(group, usual);
    return usual || 1;
  }

  function scaleOf(channel, signal, { rowHeight, square }) {
    const { kind, unit, values } = channel;
    const [low, middle, high] = centred || kind === "other" ? quantiles(values, 0, 0.5, 1) : [0, 0, 0];
    const [centre, range] = [kind === "other" ? (low + high) / 2 : middle, rangeOf(channel, signal)];
    if (kind === "ecg" && unit === "mV") {
      // A square is 0.5 mV, as on paper, unless the beats would not fit or would hardly show.
      const steps = Math.log2((range * 2 * square) / rowHeight);
      return { centre, perPixel: (0.5 * 2 ** (steps > 0.3 ? Math.ceil(steps - 0.3) : Math.min(Math.ceil(steps + 2), 0))) / square };
    }
    if (kind !== "eeg") return { centre, perPixel: stepValue(stepFor(range)) / rowHeight };
    const fit = stepValue(stepFor((range * PIXELS_A_MM) / Math.min(rowHeight, 60)));
    fitted = unit === "uV" ? Math.max(fit, 3) : fit;
    const chosen = Number(gain.select.value);
    return { centre, perPixel: (chosen ? chosen * (unit === "uV" ? 1 : fitted / 7) : fitted) / PIXELS_A_MM };
  }

  const controls = [[montage, gain, highpass, lowpass, notch, span, pages], [...moreControls, caption]].map((each) => make("div.controls", {}, each));
  const panel = {
    element: make("section.panel", {}, controls, canvas),
    canvas,
    spanS: () => Number(span.select.value),
    query: () => ({
      montage: montage.wish(),
      highpass_hz: highpass.wish(),
      lowpass_hz: lowpass.wish(),
      ...(notch.wish() && { notch_hz: notch.wish() }),
      page: pages.select.value,
      pack: true,
    }),
    forgetGain: () => ranges.clear(),
    clear: () => ([last, canvas.width] = [null, 0]),
    /** 1 draws the EEG larger. */
    zoom(by) {
      const now = Number(gain.select.value) || (last?.[0].channels[0].unit === "uV" ? fitted : 7);
      gain.select.value = GAINS_UV[GAINS_UV.findIndex((each) => each >= now) - by] ?? gain.select.value;
      panel.redraw();
    },
    describe(answer) {
      const eeg = answer.channels.find(({ kind }) => kind === "eeg");
      if (drawnMontage !== (drawnMontage = answer.montage + !answer.filters.highpass_hz)) ranges.clear();
      pages.offer(answer.pages.map((words, page) => [page, words]));
      montage.offer(answer.montages.map((name) => [name, MONTAGES[name]]));
      if (document.activeElement !== montage.select) montage.select.value = answer.montage;
      gain.offer([["", "Fit"], ...GAINS_UV.map((uv) => [uv, eeg?.unit === "uV" ? `${uv} µV/mm` : `× ${Number((7 / uv).toPrecision(2))}`])]);
      pages.hidden = answer.pages.length < 2;
      for (const control of [gain, highpass, lowpass]) control.hidden = !eeg;
      montage.hidden = answer.montages.length < 2;
      notch.hidden = answer.channels.every(({ kind }) => kind === "other");
      centred = !answer.filters.highpass_hz;
      canvas.style.setProperty("--rows", answer.channels.reduce((sum, channel) => sum + shareOf(channel), 0));
      canvas.dataset.channels = answer.channels.map(({ name }) => name).join(" ");
    },
    draw(signal, page) {
      last = [signal, page];
      drawTraces(canvas, signal, page, (channel, room) => scaleOf(channel, signal, room));
      const eeg = signal.channels.find(({ kind }) => kind === "eeg");
      setText(caption, eeg ? `${gain.select.value ? "" : `${Number(fitted.toPrecision(2))} ${unitName(eeg.unit) || "units"}/mm, `}EEG negative up` : "");
    },
    /** For a page that shows several stretches with this panel's controls. */
    drawOn(other, answer, signal, page) {
      panel.describe(answer);
      other.style.setProperty("--rows", canvas.style.getPropertyValue("--rows"));
      drawTraces(other, signal, page, (channel, room) => scaleOf(channel, signal, room));
    },
    redraw: () => last && panel.draw(...last),
  };
  new ResizeObserver(panel.redraw).observe(canvas);
  return panel;
}
