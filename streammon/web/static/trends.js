// One stream over minutes to hours. The monitor keeps the history, so a reload loses nothing.

import { floats, get, paced } from "./api.js";
import { chooser, make } from "./dom.js";
import { marksOf } from "./traces.js";
import { lineChart, mapChart, rampColour } from "./trend-charts.js";
import { measureName, unitName } from "./words.js";

const SPANS = [[600, "10 min"], [1800, "30 min"], [7200, "2 h"], [28_800, "8 h"], [86_400, "24 h"]];
// With the values that each chart always reaches, so that calm looks calm.
const CHARTS = {
  seizure_evidence: [0, 1],
  heart_rate_bpm: [60, 100],
  deviation: [0, 6],
  amplitude: [0],
  correlation_dimension: [],
  ar_distance: [0],
  spectral_entropy: [],
  wavelet_entropy: [],
  incremental_slope: [],
};
const UNITS = { seizure_evidence: "alarms near 1", heart_rate_bpm: "/min", deviation: "SD" };
const [DEVIATION_TOP, DECIBELS] = [12, 45];
const BAD = [95, 102, 110];

export function trendPanel(stream, onAlerts) {
  const remember = () => {
    sessionStorage.setItem("span", span.select.value);
    refresh(true);
  };
  const span = chooser("Over", SPANS, remember);
  const channel = chooser("Channel", [["", "All"]], remember);
  span.select.value = sessionStorage.getItem("span") ?? 600;
  const [spectrogram, deviations] = [mapChart("Spectrogram"), mapChart("Deviation by channel")];
  const lines = Object.entries(CHARTS).map(([name, reach]) => [name, lineChart(make("span"), reach)]);
  const grid = make("div.lines", {}, lines.map(([, chart]) => chart));
  const caption = make("span.caption", {}, "Band: the baseline. Bars: alerts. All: the median channel; for evidence and deviation, the highest");
  const charts = make("div", { hidden: true }, make("div.maps", {}, spectrogram, deviations), grid);
  let live = true;

  const refresh = paced(2000, async () => {
    const spanS = Number(span.select.value);
    const answer = await get(`dashboard/streams/${stream}/trends`, { span_s: spanS, channel: channel.select.value }).catch(() => null);
    charts.hidden = answer ? !answer.times_s.length : charts.hidden;
    if (!answer?.times_s.length) return;
    channel.offer([["", "All"], ...answer.channels.map((name) => [name, name])]);
    onAlerts(answer.alerts);
    const origin = answer.clock_origin ?? 0;
    const times = answer.times_s.map((time) => origin + time);
    const marks = marksOf(answer.alerts).map((mark) => ({ ...mark, from: origin + mark.fromS, to: origin + mark.toS }));
    const frame = { times, marks, live, rowS: answer.row_s, range: [times.at(-1) - spanS, times.at(-1)] };
    for (const name of answer.further.filter((name) => !lines.some(([known]) => known === name))) {
      lines.push([name, grid.appendChild(lineChart(make("span"), []))]);
    }
    for (const [name, chart] of lines) {
      const unit = name === "amplitude" ? unitName(answer.unit) : UNITS[name];
      chart.querySelector("span").textContent = measureName(name) + (unit ? ` (${unit})` : "");
      chart.hidden = !(name in answer.series);
      if (!chart.hidden) chart.update(frame, floats(answer.series[name]), answer.bands[name]?.map(floats));
    }
    drawMaps(frame, answer);
  });

  function drawMaps(frame, answer) {
    const spectra = floats(answer.spectra);
    const bands = spectra.length / frame.times.length;
    const sorted = spectra.filter(Number.isFinite).sort();
    const top = Math.ceil((sorted[Math.floor(0.995 * sorted.length)] ?? 0) / 5) * 5;
    const powerAt = (time, row) => {
      const power = spectra[time * bands + bands - 1 - row];
      return Number.isNaN(power) ? null : rampColour(1 + (power - top) / DECIBELS);
    };
    spectrogram.update(frame, bands, powerAt, { top: answer.highest_hz, legend: `dark ${top - DECIBELS} dB, bright ${top} dB` });

    const [values, bad, count] = [floats(answer.deviations), floats(answer.bad), answer.channels.length];
    const deviationAt = (time, row) => {
      const k = time * count + row;
      return bad[k] > 0.5 ? BAD : Number.isNaN(values[k]) ? null : rampColour(values[k] / DEVIATION_TOP);
    };
    charts.style.setProperty("--rows", count);
    deviations.update(frame, count, deviationAt, { top: count, names: answer.channels, legend: `bright ${DEVIATION_TOP} SD, grey bad signal` });
  }

  return {
    element: make("section.panel.trends", {}, make("div.controls", {}, make("h2", {}, "Trends"), span, channel, caption), charts),
    close: () => [spectrogram, deviations, ...lines.map(([, chart]) => chart)].forEach((chart) => chart.close()),
    show(isLive) {
      if (!document.hidden) refresh(live !== (live = isLive));
    },
  };
}
