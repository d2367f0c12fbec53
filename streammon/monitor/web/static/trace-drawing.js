// Draws traces as on EEG paper: a line each second, negative up, a scale bar, and gaps left open.

import { colour, pen } from "./dom.js";
import { clock, number, unitName } from "./words.js";

export const PIXELS_A_MM = 96 / 25.4;
const [TOP, BOTTOM, CHAIN_GAP] = [20, 22, 0.35];
const BEATS = { normal: "N", ventricular: "V", paced: "P", unknown: "?" };
const marginsFor = (width) => (width < 600 ? [50, 8] : [76, 70]);
const STEPS = [1, 1.5, 2, 3, 5, 7];

/** The value at a place in the series ... 0.7, 1, 1.5, 2, 3, 5, 7, 10 ... */
export const stepValue = (place) => STEPS.at(place % STEPS.length) * 10 ** Math.floor(place / STEPS.length);

export function stepFor(value) {
  let place = Math.floor(Math.log10(value)) * STEPS.length;
  while (stepValue(place) < value) place++;
  return place;
}

/** Channels of one kind and unit share a scale. Any other series has its own. */
export const groupOf = ({ kind, unit, name }) => (kind === "other" ? `other ${name}` : `${kind} ${unit}`);

export function traceColour({ kind, name }) {
  if (kind !== "eeg") return colour(kind);
  const digit = name.replace(/^EEG /i, "").match(/^(?:Fp|AF|FT|FC|TP|CP|PO|[FTCPOA])(\d+)/i)?.[1];
  return colour(digit === undefined ? "midline" : digit % 2 ? "left" : "right");
}

export function drawLine(context, values, first, end, xOf, yOf, perPixel) {
  const step = Math.max(1, Math.floor(perPixel));
  let open = false;
  context.beginPath();
  for (let k = first; k < end; k += step) {
    let [low, high] = [values[k], values[k]];
    for (let j = k + 1; j < Math.min(k + step, end); j++) [low, high] = [Math.min(low, values[j]), Math.max(high, values[j])];
    if (Number.isNaN(low)) {
      open = false;
      continue;
    }
    const [from, to] = values[k] - low < high - values[k] ? [low, high] : [high, low];
    context[open ? "lineTo" : "moveTo"](xOf(k), yOf(from));
    if (step > 1) context.lineTo(xOf(k), yOf(to));
    open = true;
  }
  context.stroke();
}

function* gapsIn(values, first, end) {
  for (let k = first; k < end; k++) {
    const start = k;
    while (k < end && Number.isNaN(values[k])) k++;
    if (k > start) yield [start, k];
  }
}

function drawTimeAxis(context, { startS, spanS, origin }, xAt, bottom) {
  const pixelsPerSecond = xAt(1) - xAt(0);
  const [lineS, labelS] = [12, 75].map((room) => [1, 2, 5, 10, 30, 60].find((s) => s * pixelsPerSecond >= room) ?? 60);
  const shift = origin ?? 0;
  context.textAlign = "center";
  for (let second = Math.ceil(startS + shift); second - shift <= startS + spanS; second++) {
    const x = Math.round(xAt(second - shift));
    context.fillStyle = colour("line");
    if (second % lineS === 0) context.fillRect(x, TOP, 1, bottom - TOP);
    context.fillStyle = colour("faint");
    if (second % labelS === 0) context.fillText(origin === null ? `${second} s` : clock(second), x, bottom + 12);
  }
}

function drawScaleBar(context, x, y, height, label, inside) {
  context.fillStyle = colour("text");
  context.fillRect(x + (inside ? -5 : 7), y - height / 2, 2, height);
  context.textAlign = inside ? "right" : "left";
  context.fillText(label, x + (inside ? -9 : 13), y, 56);
}

/** Squares of 0.2 s, and of 0.04 s where there is room. */
function drawEcgGrid(context, { startS, spanS, origin }, xAt, top, height) {
  const [left, width, side] = [xAt(startS), xAt(startS + spanS) - xAt(startS), xAt(0.2) - xAt(0)];
  for (const [parts, strength] of [[5, 0.1], [1, 0.28]].filter(([parts]) => side / parts >= 3.2)) {
    const step = side / parts;
    context.fillStyle = `rgb(255 110 110 / ${strength})`;
    for (let x = xAt(Math.floor(startS + (origin ?? 0)) - (origin ?? 0)); x < left + width; x += step) if (x >= left) context.fillRect(x, top, 1, height);
    for (let y = (height / 2) % step; y < height; y += step) context.fillRect(left, top + y, width, 1);
  }
}

function drawBeats(context, beats, xAt, y, [left, right]) {
  context.textAlign = "center";
  for (const [timeS, type] of beats.filter(([timeS]) => xAt(timeS) > left && xAt(timeS) < right)) {
    context.fillStyle = colour(type === "ventricular" ? "medium" : "faint");
    context.fillText(xAt(1) - xAt(0) > 25 ? BEATS[type] : "·", xAt(timeS), y);
  }
}

function drawMarkers(context, markers, xAt, bottom, [left, right]) {
  const freeFrom = Array(8).fill(left);
  context.textAlign = "left";
  context.fillStyle = colour("text");
  for (const { onset_s, duration_s, label } of markers.filter((each) => xAt(each.onset_s + each.duration_s) >= left && xAt(each.onset_s) < right)) {
    const [x, text] = [Math.max(xAt(onset_s), left), label.slice(0, 24)];
    if (x > left) context.fillRect(x, TOP, 1, bottom - TOP);
    context.fillRect(x, bottom - 2, Math.min(xAt(onset_s + duration_s), right) - x, 2);
    const line = freeFrom.findIndex((from) => from <= x);
    if (line < 0) continue;
    context.fillText(text, x + 4, bottom - 10 - 13 * line);
    freeFrom[line] = x + context.measureText(text).width + 8;
  }
}

/** The second of the page at a pointer event. */
export function timeAt(canvas, event, { startS, spanS }) {
  const [left, right] = marginsFor(canvas.clientWidth);
  const share = (event.clientX - canvas.getBoundingClientRect().left - left) / (canvas.clientWidth - left - right);
  return startS + spanS * Math.min(Math.max(share, 0), 1);
}

// A heartbeat is tall, and gets more room.
export const shareOf = ({ kind }) => (kind === "ecg" ? 3 : 1);

/** `scaleOf(channel, room)` gives the value at a row's middle, and the value of a pixel. */
export function drawTraces(canvas, signal, page, scaleOf) {
  const { context, width, height } = pen(canvas);
  const { startS, spanS, marks, selection } = page;
  const { channels } = signal;
  const [left, margin] = marginsFor(width);
  const [right, bottom] = [width - margin, height - BOTTOM];
  const xAt = (timeS) => left + ((timeS - startS) / spanS) * (right - left);
  const clipped = (timeS) => Math.min(Math.max(xAt(timeS), left), right);
  const xOf = (k) => xAt(signal.startS + k / signal.rate);
  const gaps = channels.map((channel, row) => (row && channel.chain !== channels[row - 1].chain ? CHAIN_GAP : 0));
  const perShare = (bottom - TOP) / channels.reduce((sum, channel, row) => sum + shareOf(channel) + gaps[row], 0.6);
  context.font = `${width < 600 ? 10 : 12}px system-ui, sans-serif`;
  context.textBaseline = "middle";
  drawTimeAxis(context, page, xAt, bottom);
  context.fillStyle = "#ffffff22";
  if (selection) context.fillRect(clipped(selection[0]), TOP, clipped(selection[1]) - clipped(selection[0]), bottom - TOP);

  const barred = new Set();
  let top = TOP + 0.3 * perShare;
  channels.forEach((channel, row) => {
    const { values } = channel;
    const rowHeight = perShare * shareOf(channel);
    top += gaps[row] * perShare;
    const middle = top + rowHeight / 2;
    const first = Math.max(0, Math.ceil((startS - signal.startS) * signal.rate));
    const end = Math.min(values.length, Math.floor((startS + spanS - signal.startS) * signal.rate));
    const { centre, perPixel } = scaleOf(channel, { rowHeight, square: xAt(0.2) - xAt(0) });
    const gain = (channel.kind === "eeg" ? 1 : -1) / perPixel;
    if (channel.kind === "ecg") drawEcgGrid(context, page, xAt, top, rowHeight);
    if (channel === channels.find(({ kind }) => kind === "ecg")) drawBeats(context, signal.beats, xAt, top + 2, [left, right]);
    for (const [from, to] of gapsIn(values, first, end)) {
      context.fillStyle = colour("gap");
      context.fillRect(xOf(from), top, Math.max(1, xOf(to) - xOf(from)), rowHeight);
      context.fillStyle = colour("faint");
      context.textAlign = "center";
      if (xOf(to) - xOf(from) > 60 && row % 6 === 0) context.fillText("no data", (xOf(from) + xOf(to)) / 2, middle);
    }
    context.strokeStyle = context.fillStyle = traceColour(channel);
    const yOf = (value) => Math.min(Math.max(middle + (value - centre) * gain, TOP), bottom);
    drawLine(context, values, first, end, xOf, yOf, (spanS * signal.rate) / (right - left) / devicePixelRatio);
    context.textAlign = "right";
    const name = channel.name.replace(/^EEG (?=.)/, "");
    context.fillText(name.length > 14 ? `${name.slice(0, 13)}…` : name, left - 5, middle, left - 6);
    if (!barred.has(groupOf(channel))) {
      barred.add(groupOf(channel));
      const most = Math.min(Math.max(rowHeight, 30), 100) * perPixel;
      const size = [5, 2, 1].map((each) => each * 10 ** Math.floor(Math.log10(most))).find((each) => each <= most);
      drawScaleBar(context, right, middle, size / perPixel, `${number(size)} ${unitName(channel.unit)}`, margin < 20);
    }
    top += rowHeight;
  });

  drawMarkers(context, signal.markers, xAt, bottom, [left, right]);
  let freeFrom = left;
  context.textAlign = "left";
  for (const { fromS, toS, priority, label } of marks) {
    const [from, to] = [clipped(fromS), clipped(toS)];
    if (toS < startS || fromS > startS + spanS) continue;
    context.fillStyle = colour(priority);
    context.fillRect(from, fromS === toS ? 0 : TOP - 4, Math.max(to - from, 2), fromS === toS ? bottom : 3);
    const x = Math.max(from + 5, freeFrom);
    context.fillText(label, x, 8);
    freeFrom = x + context.measureText(label).width + 12;
  }
}
