// The ward: a tile for each stream.

import { colour, keepInStep, make, pen, setText } from "./dom.js";
import { byName, byUrgency, countdown, duration, kindName, unarmedLines } from "./words.js";

const TREND_POINTS = 90;
const TREND_TOP = 12;

/** What a tile, or a stream's heading, says. */
export function standing(tile, ward, live) {
  const alerts = ward.alerts.filter((alert) => alert.stream === tile.stream).sort(byUrgency);
  const [worst] = alerts;
  const alarming = worst && worst.priority !== "low";
  const state = !live ? "unknown" : tile.state === "no signal" ? tile.state : alarming ? "alarm" : tile.state;
  const watching = live && !["no signal", "behind"].includes(tile.state);
  const lacking = unarmedLines(tile.lacking).join("; ");
  const notes = [
    watching && (lacking ? `Not armed: ${lacking}` : tile.state === "unwatched" && "No EEG or ECG: no clinical alarm"),
    live && tile.state === "no signal" && `for ${duration(tile.silent_s)}`,
    live && tile.state === "behind" && `by ${duration(tile.lag_s)}`,
    live && ward.silenced_s[tile.stream] > 0 && `silenced ${countdown(ward.silenced_s[tile.stream])}`,
  ];
  return {
    state,
    worst,
    more: alerts.length - 1,
    note: notes.filter(Boolean).join(", "),
    heartRate: live && tile.heart_rate_bpm ? String(Math.round(tile.heart_rate_bpm)) : "–",
  };
}

function drawTrend(canvas, values) {
  const { context, width, height } = pen(canvas);
  const barWidth = width / TREND_POINTS;
  context.fillStyle = colour("line");
  context.fillRect(0, height - 1, width, 1);
  context.fillStyle = colour("faint");
  context.font = "11px system-ui, sans-serif";
  context.fillText("change, 15 min", 0, height - 5);
  context.fillStyle = colour("trend");
  values.forEach((value, k) => {
    const size = value === null ? 0 : Math.min(value / TREND_TOP, 1) * height;
    context.fillRect(width - (values.length - k) * barWidth, height - size, barWidth * 0.8, size);
  });
}

function tileFor({ stream }, context) {
  const [state, note, rate, alarm] = [make("strong.state"), make("span.note"), make("b"), make("div.worst")];
  const heart = make("div.heart", {}, rate, make("small", {}, "HR /min"));
  const trend = make("canvas.trend", { title: "Deviation from the baseline over the last 15 minutes" });
  const words = make("div.words", {}, make(stream.length > 9 ? "h2.long" : "h2", { title: stream }, stream), state, note);
  const element = make("a.tile", { href: `#${stream}` }, words, heart, trend, alarm);
  let drawn;
  element.show = (tile) => {
    const now = standing(tile, ...context());
    element.dataset.state = now.state;
    element.dataset.priority = now.worst?.priority ?? "";
    element.classList.toggle("flashing", Boolean(now.worst && now.worst.priority === "high" && !now.worst.acknowledged));
    heart.hidden = !tile.has_ecg;
    setText(state, now.state);
    setText(note, now.note);
    setText(rate, now.heartRate);
    const over = now.worst?.ended_s != null ? ", ended" : "";
    const more = now.more > 0 ? ` +${now.more}` : "";
    setText(alarm, now.worst ? `${now.worst.priority.toUpperCase()} ${kindName(now.worst.kind)}${over}${more}` : "");
    if (drawn !== (drawn = `${trend.clientWidth} ${trend.clientHeight} ${tile.trend}`)) drawTrend(trend, tile.trend);
  };
  return element;
}

export function wardView() {
  const tiles = make("div.tiles");
  const empty = make("p.empty", { hidden: true }, "No stream has come yet. Try: streammon replay FILE");
  let latest;
  return {
    element: make("div", {}, tiles, empty),
    close() {},
    show(ward, live) {
      latest = [ward, live];
      const count = ward.streams.length;
      // As large as fits on one screen, so that no bed is out of sight.
      const room = innerHeight - (tiles.getBoundingClientRect().top + scrollY) - 12;
      const best = Math.round(Math.sqrt((count * tiles.clientWidth) / Math.max(room, 200) / 1.6));
      const columns = Math.max(1, Math.min(best, count, Math.floor(tiles.clientWidth / 170)));
      tiles.style.setProperty("--columns", columns);
      tiles.style.setProperty("--height", `${Math.min(Math.max(room / Math.ceil(count / columns) - 10, 110), 420)}px`);
      empty.hidden = count > 0 || !live;
      const inOrder = [...ward.streams].sort((a, b) => byName(a.stream, b.stream));
      keepInStep(tiles, inOrder, (tile) => tile.stream, (tile) => tileFor(tile, () => latest));
    },
  };
}
