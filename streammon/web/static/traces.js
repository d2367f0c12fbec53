// A panel of traces with its controls: gain, time base, and the page of channels.

import { floats } from "./api.js";
import { button, chooser, make, setText } from "./dom.js";
import { drawTraces, groupOf, stepFor, stepValue } from "./trace-drawing.js";
import { RANKS, kindName } from "./words.js";

const SPANS_S = [5, 10, 15, 20, 30, 60, 120];

export const unpacked = (answer) => ({
  startS: answer.start_s,
  rate: answer.rate,
  channels: answer.channels.map((channel) => ({ ...channel, values: floats(channel.values) })),
});

export const marksOf = (alerts) =>
  alerts
    .filter((alert) => !["stream_lost", "overload"].includes(alert.kind))
    .sort((a, b) => RANKS[a.priority] - RANKS[b.priority])
    .map((a) => ({ fromS: a.onset_s, toS: a.ended_s ?? Infinity, priority: a.priority, label: kindName(a.kind) }));

function quantiles(values, ...shares) {
  const sorted = values.filter(Number.isFinite).sort();
  return shares.map((share) => sorted[Math.floor(share * (sorted.length - 1))]);
}

function filterWords({ highpass_hz: highpass, mains_hz: mains }, channels) {
  if (channels.every(({ kind }) => kind === "other")) return "Unfiltered";
  const filters = [highpass && `high-pass ${highpass} Hz`, mains.length && `notch ${mains.join(" and ")} Hz`];
  const polarity = channels.some(({ kind }) => kind === "eeg") && "EEG negative up";
  return [...filters, polarity].filter(Boolean).join(", ");
}

export function tracePanel(spanS, onchange, ...moreControls) {
  const canvas = make("canvas.traces", { role: "img", ariaLabel: "Traces" });
  const caption = make("span.caption");
  const steps = new Map(); // by group; chosen once, so that a change of size shows as one
  const zoom = (by) => () => {
    const groups = [...steps.keys()];
    const main = groups.some((group) => group.startsWith("eeg")) ? "eeg" : "";
    for (const group of groups.filter((each) => each.startsWith(main))) steps.set(group, steps.get(group) + by);
    otherZoom += groups.length ? 0 : by;
    panel.redraw();
  };
  let otherZoom = 0;
  let last;
  const span = chooser("Page", SPANS_S.map((s) => [s, `${s} s`]), onchange);
  const pages = Object.assign(chooser("Channels", [[0, ""]], onchange), { hidden: true });
  span.select.value = spanS;
  const fit = button("Fit", () => {
    steps.clear();
    otherZoom = 0;
    panel.redraw();
  });
  const gain = make("span.group", { role: "group", ariaLabel: "Gain" }, button("Gain −", zoom(1)), button("Gain +", zoom(-1)), fit);

  function scaleOf(channel, signal) {
    if (channel.kind === "other") {
      const [low, high] = quantiles(channel.values, 0, 1);
      return { centre: (low + high) / 2, perRow: stepValue(stepFor(high - low || 1) + otherZoom) };
    }
    const group = groupOf(channel);
    if (steps.has(group)) return { centre: 0, perRow: stepValue(steps.get(group)) };
    const peers = signal.channels.filter((each) => groupOf(each) === group);
    const tail = channel.kind === "ecg" ? 0.002 : 0.02;
    const ranges = peers.map(({ values }) => quantiles(values, tail, 1 - tail)).map(([low, high]) => 2 * Math.max(-low, high));
    const [usual] = quantiles(Float32Array.from(ranges).filter((range) => range > 1e-30), 0.5);
    const step = usual ? stepFor(usual * (channel.kind === "eeg" ? 1.7 : 1)) : 0;
    if (usual && channel.values.length > 3 * signal.rate) steps.set(group, step);
    return { centre: 0, perRow: stepValue(step) };
  }

  const panel = {
    element: make("section.panel", {}, make("div.controls", {}, gain, span, pages, ...moreControls, caption), canvas),
    canvas,
    query: () => ({ span_s: Number(span.select.value), page: Number(pages.select.value) }),
    forgetGain: () => steps.clear(),
    describe(answer) {
      pages.offer(answer.pages.map((words, page) => [page, words]));
      pages.hidden = answer.pages.length < 2;
      setText(caption, filterWords(answer.filters, answer.channels));
      canvas.style.setProperty("--rows", answer.channels.length);
    },
    draw(signal, page) {
      last = [signal, page];
      drawTraces(canvas, signal, page, (channel) => scaleOf(channel, signal));
    },
    redraw: () => last && panel.draw(...last),
  };
  new ResizeObserver(panel.redraw).observe(canvas);
  return panel;
}
