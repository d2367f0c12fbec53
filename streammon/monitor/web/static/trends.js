// One stay over minutes to hours, stacked on one time axis. A click opens the raw signal there.

import { floats, get, paced } from "./api.js";
import { button, chooser, make, setText } from "./dom.js";
import { regimeColour, regimeTitle } from "./regimes.js";
import { asMark, marksOf } from "./traces.js";
import { eventChart, lineChart, mapChart, rampColour, ribbonChart } from "./trend-charts.js";
import { dayAndClock, measureName, number } from "./words.js";

const SPANS = [[600, "10 min"], [1800, "30 min"], [3600, "1 h"], [7200, "2 h"], [14_400, "4 h"], [28_800, "8 h"], [43_200, "12 h"], [86_400, "24 h"]];
const [DEVIATION_TOP, DECIBELS] = [12, 45];
const BAD = [95, 102, 110];
// With the values that each chart always reaches, so that calm looks calm.
const PAPERS = { amplitude: [0], correlation_dimension: [], ar_distance: [0], spectral_entropy: [], wavelet_entropy: [], incremental_slope: [] };
const SIDES = { all: "", left: ", left", right: ", right" };

// The aEEG's usual scale: linear up to 10 µV, and logarithmic above.
const toAeeg = (uv) => (uv < 10 ? uv / 10 : Math.log10(uv));
const fromAeeg = (place) => (place < 1 ? 10 * place : 10 ** place);
const AEEG_AXIS = { splits: () => [0, 10, 100].map(toAeeg), values: (_chart, places) => places.map((place) => number(fromAeeg(place))) };

function series(title, names, options, wanted = () => true) {
  const chart = lineChart(title, options);
  chart.show = (frame, answer) => {
    chart.hidden = !(names[0] in answer.series && wanted(answer));
    if (!chart.hidden) chart.update(frame, names.map((name) => answer.series[name] && floats(answer.series[name]).map((value) => options.scaled?.(value, answer) ?? value)));
  };
  return chart;
}

const withBaseline = (name, title, options) => series(title, [name, `${name} low`, `${name} high`], { bands: ["quiet"], ...options });
const hasNoSides = (answer) => !("left" in answer.spectra);

function aeeg(side) {
  const names = ["aeeg_lower", "aeeg_upper"].map((name) => (side === "all" ? name : `${name} ${side}`));
  const [look, wanted] = [{ lines: [], bands: [side === "all" ? "trend" : side] }, side === "all" ? hasNoSides : () => true];
  const inMicrovolts = { ...look, fixed: [0, 2.5], yAxis: AEEG_AXIS, scaled: (value, answer) => toAeeg(value * answer.microvolts), shown: (place) => number(fromAeeg(place), 2) };
  return [
    series(`aEEG${SIDES[side]} (µV)`, names, inMicrovolts, (answer) => wanted(answer) && answer.microvolts),
    series(`aEEG${SIDES[side]}`, names, { ...look, reach: [0] }, (answer) => wanted(answer) && !answer.microvolts),
  ];
}

function spectrogram(side) {
  const chart = mapChart(`Spectrogram${SIDES[side]}`);
  chart.show = (frame, answer) => {
    if ((chart.hidden = !(side in answer.spectra))) return;
    const spectra = floats(answer.spectra[side]);
    const bands = spectra.length / frame.times.length;
    const powerAt = (time, row) => {
      const power = spectra[time * bands + bands - 1 - row];
      return Number.isNaN(power) ? null : rampColour(1 + (power - frame.topDb) / DECIBELS);
    };
    chart.update(frame, bands, powerAt, { top: answer.highest_hz, legend: `dark ${frame.topDb - DECIBELS} dB, bright ${frame.topDb} dB` });
  };
  return chart;
}

function deviationMap() {
  const chart = mapChart("Deviation from baseline", true);
  chart.classList.add("by-channel");
  chart.show = (frame, answer) => {
    const [values, bad, count] = [floats(answer.by_channel.deviation), floats(answer.by_channel.bad), answer.channels.length];
    const deviationAt = (time, row) => {
      const k = time * count + row;
      return bad[k] > 0.5 ? BAD : Number.isNaN(values[k]) ? null : rampColour(values[k] / DEVIATION_TOP);
    };
    chart.style.setProperty("--rows", count);
    chart.update(frame, count, deviationAt, { top: count, names: answer.channels, legend: `bright ${DEVIATION_TOP} SD, grey bad signal` });
  };
  return chart;
}

function allCharts() {
  const events = eventChart("Alarms, low alerts, marks and markers");
  events.show = events.update;
  const ribbon = ribbonChart("Regimes");
  ribbon.show = ribbon.update;
  return [
    events,
    ribbon,
    series("Seizure probability", ["seizure_probability"], { fixed: [0, 1], shown: (share) => (Number.isFinite(share) ? share.toFixed(2) : "–") }),
    ...Object.keys(SIDES).map(spectrogram),
    ...Object.keys(SIDES).flatMap(aeeg),
    series("Suppression ratio (%)", ["suppression_ratio"], { fixed: [0, 100] }),
    series("Asymmetry (up: more on the right)", ["asymmetry"], { reach: [-0.5, 0.5] }),
    series("Alpha/delta ratio, left / right", ["alpha_delta_ratio left", "alpha_delta_ratio right"], { reach: [0], lines: ["left", "right"] }),
    series("Alpha/delta ratio", ["alpha_delta_ratio"], { reach: [0] }, hasNoSides),
    series("Heart rate (/min)", ["heart_rate_bpm"], { reach: [60, 100], lines: ["ecg"] }),
    series("Ventricular beats (/min)", ["ventricular_beats_per_minute"], { reach: [0, 5], lines: ["ecg"] }),
    deviationMap(),
    ...Object.entries(PAPERS).map(([name, reach]) => withBaseline(name, measureName(name), { reach, showsTime: name === "incremental_slope" })),
  ];
}

/** Both sides share one scale of colours, so that they can be compared. */
function topDecibels(answer) {
  const some = Object.values(answer.spectra).flatMap((each) => [...floats(each).filter((value, k) => k % 3 === 0 && Number.isFinite(value))]);
  const sorted = Float32Array.from(some).sort();
  return Math.ceil((sorted[Math.floor(0.995 * sorted.length)] ?? 0) / 5) * 5;
}

/** `reviewed()` gives the seconds of the page that is open, or null. */
export function trendPanel(stay, { onEvents, onPick, reviewed }) {
  const remember = () => {
    sessionStorage.setItem("span", span.select.value);
    refresh(true);
  };
  const span = chooser("Over", SPANS, remember);
  const channel = chooser("Channel", [["", "All"]], remember);
  span.select.value = sessionStorage.getItem("span") ?? 600;
  const charts = allCharts();
  const stack = make("div.stack", { hidden: true }, charts);
  const caption = make("span.caption");
  const further = new Set();
  let [live, endS, latest] = [true, null, null]; // without `endS`, they end with the signal
  const pan = (by) => () => {
    endS = Math.max((endS ?? stay.lastS) + by * span.select.value, stay.firstS + span.select.value / 2);
    if (endS >= stay.lastS) endS = null;
    refresh(true);
  };

  function draw() {
    if (!latest) return;
    const { answer, range } = latest;
    const origin = answer.clock_origin ?? 0;
    const frame = {
      times: answer.times_s.map((time) => origin + time),
      marks: [...answer.markers.map(asMark), ...marksOf(answer.alerts, answer.marks)].map((mark) => ({ ...mark, from: origin + mark.fromS, to: origin + mark.toS })),
      segments: answer.segments.map((each) => {
        const regime = answer.regimes.find((known) => known.regime === each.regime);
        return { from: origin + each.start_s, to: origin + each.end_s, colour: regimeColour(each.regime), labels: [regime.name, String(each.regime)], words: [regimeTitle(regime), regime.description].filter(Boolean).join(": ") };
      }),
      live: live && endS === null,
      rowS: answer.row_s,
      range: range.map((time) => origin + time),
      topDb: latest.topDb,
      reviewed: reviewed()?.map((time) => origin + time),
      pick: (time) => onPick(time - origin),
    };
    for (const chart of charts) chart.show(frame, answer);
  }

  const refresh = paced(2000, async () => {
    if (!stay.id) return;
    const spanS = Number(span.select.value);
    const toS = endS ?? stay.lastS;
    const fromS = stay.isLive ? toS - spanS : Math.max(toS - spanS, Math.min(stay.firstS, toS - 10));
    const query = { stay: stay.id, from_s: fromS, to_s: toS, channel: channel.select.value, pack: true };
    const answer = await get(`api/v1/streams/${stay.stream}/trends`, query).catch(() => null);
    if (answer?.stay !== stay.id) return;
    onEvents(answer, { fromS, toS, channel: channel.select.value });
    stack.hidden = !answer.channels.length;
    const keptS = answer.signal_kept_s?.[0];
    const kept = keptS > stay.firstS + 60 ? ` Raw signal is kept from ${dayAndClock(answer.clock_origin + keptS)}.` : "";
    setText(caption, stack.hidden ? "No trends for this time." : `Click a trend to open the raw signal. Green band: the baseline.${kept}`);
    if (stack.hidden) return void (latest = null);
    channel.offer([["", "All"], ...answer.channels.map((name) => [name, name])]);
    for (const name of answer.further.filter((each) => !further.has(each))) {
      further.add(name);
      const title = measureName(name);
      charts.push(stack.insertBefore(withBaseline(name, title, {}), stack.lastChild));
    }
    latest = { answer, range: [fromS, toS], topDb: topDecibels(answer) };
    draw();
  });

  const steps = make("span.group", {}, Object.assign(button("◀", pan(-0.5)), { ariaLabel: "Earlier trends" }), Object.assign(button("▶", pan(0.5)), { ariaLabel: "Later trends" }));
  return {
    element: make("section.panel.trends", {}, make("div.controls", {}, make("h2", {}, "Trends"), span, steps, channel, caption), stack),
    close: () => charts.forEach((chart) => chart.close()),
    showWhole: () => (span.select.value = (SPANS.find(([seconds]) => seconds >= stay.lastS - stay.firstS) ?? SPANS.at(-1))[0]),
    /** Keep the page that is open in sight. */
    follow() {
      const [page, spanS, before] = [reviewed(), Number(span.select.value), endS];
      const toS = endS ?? stay.lastS;
      if (!page) endS = null;
      else if (page[0] < toS - spanS || page[0] > toS) endS = page[0] + spanS / 2 < stay.lastS ? page[0] + spanS / 2 : null;
      if (endS === before) draw();
      else refresh(true);
    },
    refresh: () => refresh(true),
    show(isLive) {
      if (!document.hidden) refresh(live !== (live = isLive));
    },
  };
}
