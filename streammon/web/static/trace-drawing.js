// Draws traces as on EEG paper: a line each second, negative up, a scale bar, and gaps left open.

import { colour, pen } from "./dom.js";
import { clock, number, unitName } from "./words.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [84, 76, 20, 22];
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

function traceColour({ kind, name }) {
  if (kind !== "eeg") return colour(kind);
  const digit = name.replace(/^EEG /i, "").match(/^(?:Fp|AF|FT|FC|TP|CP|PO|[FTCPOA])(\d+)/i)?.[1];
  return colour(digit === undefined ? "midline" : digit % 2 ? "left" : "right");
}

function drawLine(context, values, first, end, xOf, yOf, perPixel) {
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

function drawScaleBar(context, x, y, height, label) {
  context.fillStyle = colour("text");
  context.fillRect(x + 7, y - height / 2, 2, height);
  for (const end of [-1, 1]) context.fillRect(x + 4, y + (end * height) / 2 - 1, 8, 2);
  context.textAlign = "left";
  context.fillText(label, x + 15, y, RIGHT - 16);
}

/** `scaleOf(channel)` gives the value at a row's middle, and the size of a row. */
export function drawTraces(canvas, signal, page, scaleOf) {
  const { context, width, height } = pen(canvas);
  const { startS, spanS, marks } = page;
  const [right, bottom] = [width - RIGHT, height - BOTTOM];
  const xAt = (timeS) => LEFT + ((timeS - startS) / spanS) * (right - LEFT);
  const clipped = (timeS) => Math.min(Math.max(xAt(timeS), LEFT), right);
  const xOf = (k) => xAt(signal.startS + k / signal.rate);
  // A heartbeat is tall, and gets more room.
  const shares = signal.channels.map(({ kind }) => (kind === "ecg" ? 2 : 1));
  const perShare = (bottom - TOP) / (shares.reduce((sum, share) => sum + share, 0) + 0.6);
  context.font = "12px system-ui, sans-serif";
  context.textBaseline = "middle";
  drawTimeAxis(context, page, xAt, bottom);

  const barred = new Set();
  let top = TOP + 0.3 * perShare;
  signal.channels.forEach((channel, row) => {
    const { values } = channel;
    const rowHeight = perShare * shares[row];
    const middle = top + rowHeight / 2;
    const first = Math.max(0, Math.ceil((startS - signal.startS) * signal.rate));
    const end = Math.min(values.length, Math.floor((startS + spanS - signal.startS) * signal.rate));
    const { centre, perRow } = scaleOf(channel);
    const gain = ((channel.kind === "eeg" ? 1 : -1) * rowHeight) / perRow;
    for (const [from, to] of gapsIn(values, first, end)) {
      context.fillStyle = colour("gap");
      context.fillRect(xOf(from), top, Math.max(1, xOf(to) - xOf(from)), rowHeight);
      context.fillStyle = colour("faint");
      context.textAlign = "center";
      if (xOf(to) - xOf(from) > 60 && row % 6 === 0) context.fillText("no data", (xOf(from) + xOf(to)) / 2, middle);
    }
    context.strokeStyle = context.fillStyle = traceColour(channel);
    const yOf = (value) => Math.min(Math.max(middle + (value - centre) * gain, TOP), bottom);
    drawLine(context, values, first, end, xOf, yOf, (spanS * signal.rate) / (right - LEFT) / devicePixelRatio);
    context.textAlign = "right";
    const name = channel.name.replace(/^EEG (?=.)/, "");
    context.fillText(name.length > 14 ? `${name.slice(0, 13)}…` : name, LEFT - 8, middle, LEFT - 10);
    if (!barred.has(groupOf(channel))) {
      barred.add(groupOf(channel));
      drawScaleBar(context, right, middle, rowHeight - 2, `${number(perRow)} ${unitName(channel.unit)}`);
    }
    top += rowHeight;
  });

  let freeFrom = LEFT;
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
