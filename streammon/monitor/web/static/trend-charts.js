// Charts over time: a measure with its baseline, and maps. All mark the alerts alike.

import { colour, make } from "./dom.js";
import { clock, number } from "./words.js";

const AXIS_WIDTH = 76;
const TICKS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400, 21_600];
const orNull = (values) => Array.from(values, (value) => (Number.isFinite(value) ? value : null));

function axes(showsTime, yAxis) {
  const look = { stroke: colour("faint"), font: "11px system-ui, sans-serif", ticks: { show: false } };
  const grid = { stroke: colour("line"), width: 1 };
  const labels = (_chart, times, _axis, _space, step) => times.map((time) => (showsTime ? clock(time).slice(0, step < 60 ? 8 : 5) : ""));
  return [
    { ...look, grid, size: showsTime ? 22 : 1, gap: 2, space: 64, incrs: TICKS, values: labels },
    { ...look, grid, size: innerWidth < 600 ? 46 : AXIS_WIDTH, space: 18, values: (_chart, values) => values.map((v) => number(v)), ...yAxis },
  ];
}

function drawMarks(chart, { marks, reviewed }, shade) {
  const { ctx, bbox } = chart;
  const xOf = (time) => Math.min(Math.max(chart.valToPos(time, "x", true), bbox.left), bbox.left + bbox.width);
  ctx.save();
  for (const { from, to, priority, isMarker } of marks) {
    if (to < chart.scales.x.min || from > chart.scales.x.max) continue;
    const [left, width] = [xOf(from), Math.max(xOf(to) - xOf(from), 3)];
    ctx.fillStyle = colour(priority);
    if (shade === "bars") ctx.fillRect(left, bbox.top + (bbox.height / 3) * (isMarker ? 2 : ({ marked: 2, low: 1 }[priority] ?? 0)), width, bbox.height / 3 - 1);
    ctx.globalAlpha = shade === true && priority !== "low" && !isMarker ? 0.2 : 0;
    ctx.fillRect(left, bbox.top, width, bbox.height);
    ctx.globalAlpha = 1;
  }
  ctx.strokeStyle = "#fff";
  if (reviewed) ctx.strokeRect(xOf(reviewed[0]), bbox.top, Math.max(xOf(reviewed[1]) - xOf(reviewed[0]), 1), bbox.height);
  ctx.restore();
}

/** A frame is the range of time, the marks, and what a click does. `options` gets a function that gives the latest. */
function chartIn(title, options) {
  const [value, holder] = [make("output", { ariaLive: "off" }), make("div.plot")];
  const element = make("figure", {}, make("figcaption", {}, make("span", {}, title), value), holder);
  let frame = { range: [0, 1], marks: [] };
  const own = options(() => frame, value);
  const chart = new uPlot(
    {
      width: 300,
      height: 60,
      padding: [5, innerWidth < 600 ? 8 : 70, 4, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false }, points: { show: false }, sync: { key: "trends" } },
      ...own,
      scales: { x: { time: false, range: () => frame.range }, ...own.scales },
    },
    own.series.map(() => []),
    holder,
  );
  chart.over.onclick = (event) => frame.pick(chart.posToVal(event.clientX - chart.over.getBoundingClientRect().left, "x"));
  const observer = new ResizeObserver(() => holder.clientWidth && chart.setSize({ width: holder.clientWidth, height: holder.clientHeight }));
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

export function eventChart(title) {
  const element = chartIn(title, (frame) => ({
    axes: axes(true, { values: () => [], grid: { show: false } }),
    scales: { y: { range: () => [0, 1] } },
    series: [{}, { paths: () => null, points: { show: false } }],
    hooks: { draw: [(chart) => drawMarks(chart, frame(), "bars")] },
  }));
  element.update = (frame) => element.plot(frame, [frame.times, frame.times.map(() => 0)]);
  return element;
}

export function ribbonChart(title) {
  const element = chartIn(title, (frame, output) => {
    const paint = (chart) => {
      const { ctx, bbox } = chart;
      const xOf = (time) => Math.min(Math.max(chart.valToPos(time, "x", true), bbox.left), bbox.left + bbox.width);
      ctx.save();
      Object.assign(ctx, { font: `${12 * devicePixelRatio}px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
      for (const { from, to, colour: fill, labels } of frame().segments ?? []) {
        const [left, width] = [xOf(from), xOf(to) - xOf(from)];
        ctx.fillStyle = fill;
        ctx.fillRect(left, bbox.top, width > 3 ? width - 1 : width, bbox.height);
        ctx.fillStyle = "#000";
        const label = labels.find((each) => each && ctx.measureText(each).width + 4 < width);
        if (label) ctx.fillText(label, left + width / 2, bbox.top + bbox.height / 2);
      }
      ctx.restore();
      drawMarks(chart, frame(), false);
    };
    const tell = (chart) => {
      const { segments = [], live } = frame();
      const time = chart.cursor.left >= 0 ? chart.posToVal(chart.cursor.left, "x") : null;
      output.textContent = (time === null ? live && segments.at(-1) : segments.find(({ from, to }) => from <= time && time < to))?.words ?? "";
    };
    return {
      axes: axes(false, { values: () => [], grid: { show: false } }),
      scales: { y: { range: () => [0, 1] } },
      series: [{}, { paths: () => null, points: { show: false } }],
      hooks: { draw: [paint, tell], setCursor: [tell] },
    };
  });
  element.classList.add("ribbon");
  element.update = (frame) => element.plot(frame, [frame.times, frame.times.map(() => 0)]);
  return element;
}

/** `lines` and `bands` are names of colours. `update` takes the values of each line, and then two for each band. */
export function lineChart(title, { reach = [], fixed, lines = ["trend"], bands = [], showsTime, yAxis, shown = number }) {
  const element = chartIn(title, (frame, output) => {
    const tell = (chart) => {
      const { idx } = chart.cursor;
      const [times, ...series] = chart.data;
      const at = idx ?? (frame().live ? times.length - (series[0].at(-1) === null ? 2 : 1) : -1);
      const values = series.slice(0, lines.length || 2).map((each) => shown(each[at] ?? NaN));
      output.textContent = at < 0 ? "" : values.join(lines.length ? " / " : " to ") + (idx == null ? "" : ` at ${clock(times[idx])}`);
    };
    const range = (_chart, low, high) => fixed ?? uPlot.rangeNum(Math.min(low ?? 0, ...reach), Math.max(high ?? 1, ...reach), 0.1, true);
    const edge = (name) => ({ stroke: lines.length ? "transparent" : colour(name), width: 0.6, points: { show: false } });
    return {
      axes: axes(showsTime, yAxis),
      scales: { y: { range } },
      series: [{}, ...lines.map((name) => ({ stroke: colour(name), width: 1.3, points: { show: false } })), ...bands.flatMap((name) => [edge(name), edge(name)])],
      bands: bands.map((name, k) => ({ series: [lines.length + 2 * k + 2, lines.length + 2 * k + 1], fill: `${colour(name)}${lines.length ? "30" : "90"}` })),
      hooks: { draw: [(chart) => drawMarks(chart, frame(), true), tell], setCursor: [tell] },
    };
  });
  element.update = (frame, columns) => element.plot(frame, [frame.times, ...columns.map((each) => orNull(each ?? frame.times.map(() => NaN)))]);
  return element;
}

const RAMP = [[16, 21, 40], [52, 50, 125], [140, 60, 140], [225, 110, 70], [250, 235, 140]];

export function rampColour(share) {
  const place = Math.min(Math.max(share, 0), 0.999) * (RAMP.length - 1);
  const [from, to] = RAMP.slice(Math.floor(place));
  return from.map((part, k) => part + (to[k] - part) * (place % 1));
}

/** A picture of `rows` by times. `colourAt(time, row)` gives red, green and blue, or nothing; row 0 is on top. */
export function mapChart(title, showsTime = false) {
  const picture = document.createElement("canvas");
  let axis = { top: 1, names: null, legend: "" };
  const element = chartIn(title, (frame, output) => {
    const paint = (chart) => {
      const { times, rowS } = frame();
      if (!times?.length) return;
      const [left, right] = [times[0] - rowS, times.at(-1)].map((time) => chart.valToPos(time, "x", true));
      const { ctx, bbox } = chart;
      ctx.save();
      ctx.beginPath();
      ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
      ctx.clip();
      ctx.imageSmoothingEnabled = false;
      ctx.drawImage(picture, left, bbox.top, right - left, bbox.height);
      ctx.restore();
      drawMarks(chart, frame(), false);
      output.textContent = axis.legend;
    };
    const splits = (chart) => {
      if (!axis.names) return [0, 0.5, 1].map((share) => share * axis.top);
      const every = Math.ceil((11 * devicePixelRatio * axis.top) / chart.bbox.height);
      return axis.names.map((_, row) => axis.top - row - 0.5).filter((_, row) => row % every === 0);
    };
    const label = (at) => (axis.names ? axis.names[axis.top - at - 0.5].replace(/^EEG (?=.)/, "").slice(0, 9) : `${number(at, 2)} Hz`);
    return {
      axes: axes(showsTime, { splits, values: (_chart, places) => places.map(label), grid: { show: false } }),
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
