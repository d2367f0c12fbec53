// Charts over time: a measure with its baseline, and maps. All mark the alerts alike.

import { colour, make } from "./dom.js";
import { clock, number } from "./words.js";

const AXIS_WIDTH = 64;
const TICKS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400, 21_600];
const orNull = (values) => Array.from(values, (value) => (Number.isFinite(value) ? value : null));

function axes(yAxis) {
  const look = { stroke: colour("faint"), font: "11px system-ui, sans-serif", ticks: { show: false } };
  const grid = { stroke: colour("line"), width: 1 };
  const labels = (_chart, times, _axis, _space, step) => times.map((time) => clock(time).slice(0, step < 60 ? 8 : 5));
  return [
    { ...look, grid, size: 24, space: 64, incrs: TICKS, values: labels },
    { ...look, grid, size: AXIS_WIDTH, space: 22, values: (_chart, values) => values.map((v) => number(v)), ...yAxis },
  ];
}

function drawMarks(chart, marks, shade) {
  const { ctx, bbox } = chart;
  const xOf = (time) => Math.min(Math.max(chart.valToPos(time, "x", true), bbox.left), bbox.left + bbox.width);
  ctx.save();
  for (const { from, to, priority } of marks) {
    if (to < chart.scales.x.min) continue;
    const [left, width] = [xOf(from), Math.max(xOf(to) - xOf(from), 2)];
    ctx.fillStyle = colour(priority);
    ctx.fillRect(left, bbox.top - 6 * devicePixelRatio, width, 4 * devicePixelRatio);
    ctx.globalAlpha = shade && priority !== "low" ? 0.2 : 0;
    ctx.fillRect(left, bbox.top, width, bbox.height);
    ctx.globalAlpha = 1;
  }
  ctx.restore();
}

/** `frame` is the range of time and the marks; `options` gets a function that gives the latest frame. */
function chartIn(title, options) {
  const [value, holder] = [make("output", { ariaLive: "off" }), make("div.plot")];
  const element = make("figure", {}, make("figcaption", {}, title, value), holder);
  let frame = { range: [0, 1], marks: [] };
  const own = options(() => frame, value);
  const chart = new uPlot(
    {
      width: 300,
      height: 120,
      padding: [8, 14, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false }, points: { show: false }, sync: { key: "trends" } },
      ...own,
      scales: { x: { time: false, range: () => frame.range }, ...own.scales },
    },
    own.series.map(() => []),
    holder,
  );
  const observer = new ResizeObserver(() => chart.setSize({ width: holder.clientWidth, height: holder.clientHeight }));
  observer.observe(holder);
  element.plot = (newFrame, data) => {
    frame = newFrame;
    chart.setData(data);
  };
  element.close = () => {
    observer.disconnect();
    chart.destroy();
  };
  return element;
}

export function lineChart(title, leastRange) {
  const element = chartIn(title, (frame, output) => {
    const edge = { stroke: "transparent", points: { show: false } };
    const tell = (chart) => {
      const { idx } = chart.cursor;
      const [times, values] = chart.data;
      output.textContent = idx != null ? `${number(values[idx])} at ${clock(times[idx])}` : number(frame().live ? values.at(-1) : NaN);
    };
    const range = (_chart, low, high) => uPlot.rangeNum(Math.min(low ?? 0, ...leastRange), Math.max(high ?? 1, ...leastRange), 0.1, true);
    return {
      axes: axes(),
      scales: { y: { range } },
      series: [{}, { stroke: colour("trend"), width: 1.3, points: { show: false } }, edge, edge],
      bands: [{ series: [3, 2], fill: colour("band") }],
      hooks: { draw: [(chart) => drawMarks(chart, frame().marks, true), tell], setCursor: [tell] },
    };
  });
  element.update = (frame, values, [low, high] = [[], []]) =>
    element.plot(frame, [frame.times, ...[values, low, high].map((each) => orNull(each.length ? each : frame.times.map(() => NaN)))]);
  return element;
}

const RAMP = [[16, 21, 40], [52, 50, 125], [140, 60, 140], [225, 110, 70], [250, 235, 140]];

export function rampColour(share) {
  const place = Math.min(Math.max(share, 0), 0.999) * (RAMP.length - 1);
  const [from, to] = RAMP.slice(Math.floor(place));
  return from.map((part, k) => part + (to[k] - part) * (place % 1));
}

/** A picture of `rows` by times. `colourAt(time, row)` gives red, green and blue, or nothing; row 0 is on top. */
export function mapChart(title) {
  const picture = document.createElement("canvas");
  let axis = { top: 1, names: null, legend: "" };
  const element = chartIn(title, (frame, output) => {
    const paint = (chart) => {
      const { times, rowS, marks } = frame();
      if (!times?.length) return;
      const [left, right] = [times[0] - rowS, times.at(-1)].map((time) => chart.valToPos(time, "x", true));
      chart.ctx.imageSmoothingEnabled = false;
      chart.ctx.drawImage(picture, left, chart.bbox.top, right - left, chart.bbox.height);
      drawMarks(chart, marks, false);
      output.textContent = axis.legend;
    };
    const splits = (chart) => {
      if (!axis.names) return [0, 0.25, 0.5, 0.75, 1].map((share) => share * axis.top);
      const every = Math.ceil((11 * devicePixelRatio * axis.top) / chart.bbox.height);
      return axis.names.map((_, row) => axis.top - row - 0.5).filter((_, row) => row % every === 0);
    };
    const label = (at) => (axis.names ? axis.names[axis.top - at - 0.5].replace(/^EEG (?=.)/, "").slice(0, 9) : `${number(at, 2)} Hz`);
    return {
      axes: axes({ splits, values: (_chart, places) => places.map(label), grid: { show: false } }),
      scales: { y: { range: () => [0, axis.top] } },
      series: [{}, { paths: () => null, points: { show: false } }],
      hooks: { draw: [paint] },
    };
  });
  element.update = (frame, rows, colourAt, newAxis) => {
    const columns = frame.times.length;
    axis = newAxis;
    if (columns) {
      const image = new ImageData(columns, rows);
      for (let row = 0; row < rows; row++) {
        for (let column = 0; column < columns; column++) {
          const rgb = colourAt(column, row);
          if (rgb) image.data.set([...rgb, 255], 4 * (row * columns + column));
        }
      }
      Object.assign(picture, { width: columns, height: rows }).getContext("2d").putImageData(image, 0, 0);
    }
    element.plot(frame, [frame.times, frame.times.map(() => 0)]);
  };
  return element;
}
