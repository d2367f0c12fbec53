// @ts-check
// The cross-prediction matrix of the period that the trends show. A click opens two stretches side by side.

import { floats, get, paced } from "./api.js";
import { button, make, setText } from "./dom.js";
import { regimeColour } from "./regimes.js";
import { tracePanel, unpacked } from "./traces.js";
import { rampColour } from "./trend-charts.js";
import { dayAndClock, duration, number } from "./words.js";

/** @typedef {import("./regimes.js").Stay} Stay */
/** @typedef {import("./regimes.js").Segment} Segment */
/** @typedef {{ startS: number, stretchS: number, count: number, top: number, distances: Float32Array }} Matrix */
/** @typedef {{ fromS: number, toS: number, channel: string, segments: Segment[] }} Period */

const RIBBON_PIXELS = 1000;
const STEPS = /** @type {Record<string, number[]>} */ ({ ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] });

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Matrix} matrix
 */
function paintMatrix(canvas, { count, top, distances }) {
  const image = new ImageData(count, count);
  distances.forEach((distance, k) => {
    if (!Number.isNaN(distance)) image.data.set([...rampColour(distance / top), 255], 4 * k);
  });
  Object.assign(canvas, { width: count, height: count }).getContext("2d")?.putImageData(image, 0, 0);
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Matrix} matrix
 * @param {Segment[]} segments
 */
function paintRibbon(canvas, { startS, stretchS, count }, segments) {
  const context = Object.assign(canvas, { width: RIBBON_PIXELS, height: 1 }).getContext("2d");
  const scale = RIBBON_PIXELS / (count * stretchS);
  if (!context) return;
  for (const { start_s: fromS, end_s: toS, regime } of segments) {
    context.fillStyle = regimeColour(regime);
    context.fillRect((fromS - startS) * scale, 0, (toS - fromS) * scale, 1);
  }
}

/** @param {{ channels: { values: Float32Array }[] }} signal */
const sizeOf = ({ channels }) => channels.reduce((sum, { values }) => values.reduce((own, value) => own + Math.abs(value || 0), sum), 0);

/**
 * Both stretches are drawn by one panel, and so with the same montage, filters and gain.
 * @param {Stay} stay
 * @param {(timeS: number) => void} review
 */
function stretchPair(stay, review) {
  /** @type {number[]} */
  let middlesS = [];
  const panel = tracePanel(10, () => load(true));
  const sides = [0, 1].map((k) => ({
    canvas: make("canvas.stretch", { role: "img", ariaLabel: "Traces" }),
    open: button("", () => review(middlesS[k])),
    note: make("span.faint"),
  }));
  const pair = make("div.pair", {}, ...sides.map(({ canvas, open, note }) => make("div", {}, make("div.controls", {}, open, note), canvas)));
  panel.canvas.replaceWith(pair);
  panel.element.hidden = true;
  const load = paced(0, async () => {
    const spanS = panel.spanS();
    const drawings = [];
    for (const [k, middleS] of middlesS.entries()) {
      const { canvas, open, note } = sides[k];
      const startS = Math.max(middleS - spanS / 2, stay.firstS);
      const answer = await get(`api/v1/streams/${stay.stream}/signal`, { ...panel.query(), stay: stay.id, from_s: startS, to_s: startS + spanS }).catch(
        () => null,
      );
      setText(open, `Open ${dayAndClock((stay.origin ?? 0) + middleS)}`);
      setText(note, answer ? "" : "No signal is kept for this time.");
      canvas.hidden = !answer;
      if (answer) drawings.push({ canvas, answer, signal: unpacked(answer), startS });
    }
    // The first to be drawn sets the gain.
    panel.forgetGain();
    drawings.sort((a, b) => sizeOf(b.signal) - sizeOf(a.signal));
    for (const { canvas, answer, signal, startS } of drawings) panel.drawOn(canvas, answer, signal, { startS, spanS, origin: stay.origin, marks: [] });
  });
  new ResizeObserver(() => load(true)).observe(pair);
  panel.element.compare = (/** @type {number[]} */ timesS) => {
    middlesS = timesS;
    panel.element.hidden = !timesS.length;
    load(true);
  };
  return panel.element;
}

/**
 * @param {Stay} stay
 * @param {(timeS: number) => void} review
 */
export function matrixPanel(stay, review) {
  /** @type {Matrix | null} */
  let matrix = null;
  /** @type {Period | null} */
  let period = null;
  /** @type {number[]} the middles of the two stretches that are open */
  let chosenS = [];
  const canvas = make("canvas", { tabIndex: 0, role: "application", ariaLabel: "Cross-prediction matrix. The arrow keys choose two stretches." });
  const [ribbon, cursor, caption, reading] = ["canvas.ribbon", "span.cursor", "p.faint", "p"].map((each) => make(each));
  const picture = make("div.matrix", { hidden: true }, ribbon, make("div", {}, canvas, cursor));
  const pair = stretchPair(stay, review);
  const element = make(
    "details.panel",
    { ontoggle: () => refresh(true) },
    make("summary", {}, make("h2", {}, "Which stretches are alike")),
    caption,
    picture,
    reading,
    pair,
  );
  const placeOf = (/** @type {number} */ timeS) => (matrix ? (timeS - matrix.startS) / matrix.stretchS : 0);

  function showCursor() {
    const places = chosenS.map((timeS) => placeOf(timeS) / (matrix?.count ?? 1));
    cursor.hidden = !places.length || places.some((place) => place < 0 || place > 1);
    Object.assign(cursor.style, { top: `${100 * places[0]}%`, left: `${100 * places[1]}%` });
  }

  /** @param {number[]} places a row and a column */
  function choose(places) {
    if (!matrix) return;
    const { startS, stretchS, count, distances } = matrix;
    const [row, column] = places.map((place) => Math.min(Math.max(Math.floor(place), 0), count - 1));
    chosenS = [row, column].map((place) => Math.min(startS + (place + 0.5) * stretchS, stay.lastS));
    setText(reading, `The AR distance from the first of these to the second is ${number(distances[row * count + column], 2)}.`);
    pair.compare(chosenS);
    showCursor();
  }

  canvas.onclick = (/** @type {MouseEvent} */ event) => choose([event.offsetY, event.offsetX].map((at) => (at / canvas.clientWidth) * canvas.width));
  canvas.onkeydown = (/** @type {KeyboardEvent} */ event) => {
    if (!(event.key in STEPS)) return;
    event.preventDefault();
    event.stopPropagation();
    choose(STEPS[event.key].map((step, k) => (chosenS.length ? placeOf(chosenS[k]) + step : 0)));
  };

  const refresh = paced(10_000, async () => {
    if (!element.open || !period) return;
    const { fromS, toS, channel, segments } = period;
    const answer = await get(`api/v1/streams/${stay.stream}/matrix`, { stay: stay.id, from_s: fromS, to_s: toS, channel, pack: true }).catch(() => null);
    picture.hidden = !answer;
    if (!answer) return setText(caption, "There is no matrix for this time.");
    const distances = floats(answer.distances);
    matrix = { startS: answer.start_s, stretchS: answer.stretch_s, count: Math.sqrt(distances.length), top: answer.top, distances };
    const [first, last] = [0, matrix.count].map((place) => dayAndClock((stay.origin ?? 0) + answer.start_s + place * answer.stretch_s));
    const axes = `From ${first} to ${last}, downwards and to the right, in stretches of ${duration(answer.stretch_s)}.`;
    setText(caption, `${axes} Dark: alike. Bright: an AR distance of ${number(answer.top, 2)} or more. Grey: no good signal. Click to compare two stretches.`);
    paintMatrix(canvas, matrix);
    paintRibbon(ribbon, matrix, segments);
    showCursor();
  });

  element.follow = (/** @type {Period} */ next) => {
    const hasMoved = !period || next.channel !== period.channel || Math.abs(next.fromS - period.fromS) + Math.abs(next.toS - period.toS) > 60;
    period = next;
    refresh(hasMoved);
  };
  element.beginAnew = () => {
    [matrix, period, chosenS] = [null, null, []];
    picture.hidden = true;
    setText(reading, "");
    pair.compare([]);
  };
  return element;
}
