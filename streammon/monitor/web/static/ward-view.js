// The ward: a tile for each stream.

import { get, paced } from "./api.js";
import { keepInStep, make, setText } from "./dom.js";
import { tileWave } from "./tile-wave.js";
import { RANKS, byName, byUrgency, clock, countdown, duration, kindName, originOf, unarmedLines } from "./words.js";

const FRAME_MS = 100;

/** What a tile, or a stream's heading, says. */
export function standing(tile, ward, live) {
  const alerts = ward.alerts.filter((alert) => alert.stream === tile.stream && !alert.earlier_stay).sort(byUrgency);
  const [ongoing] = alerts.filter((alert) => alert.ended_s === null).sort((a, b) => RANKS[b.priority] - RANKS[a.priority]);
  const latched = alerts.find((alert) => alert.ended_s !== null);
  const alarming = latched || (ongoing && ongoing.priority !== "low");
  const state = !live ? "unknown" : ["no signal", "standby"].includes(tile.state) || !alarming ? tile.state : "alarm";
  const watching = live && !["no signal", "behind", "standby", "empty"].includes(tile.state);
  const lacking = unarmedLines(tile.lacking).join("; ");
  const notes = [
    watching && (lacking ? `Not armed: ${lacking}` : tile.state === "unwatched" && "No EEG or ECG: no clinical alarm"),
    live && tile.state === "no signal" && `for ${duration(tile.silent_s)}`,
    live && tile.state === "behind" && `by ${duration(tile.lag_s)}`,
    live && tile.state === "standby" && `No alarms for ${countdown(tile.standby_s)}`,
    live && ward.silenced_s[tile.stream] > 0 && !alerts.some((alert) => alert.sounding) && `silenced ${countdown(ward.silenced_s[tile.stream])}`,
  ];
  const shown = (value, words) => (live && value !== null ? words(value) : "–");
  return {
    state,
    priority: (latched ?? ongoing)?.priority ?? "",
    ongoing,
    latched,
    more: alerts.filter((alert) => alert.ended_s === null).length - 1,
    note: notes.filter(Boolean).join(", "),
    heartRate: shown(tile.heart_rate_bpm, (rate) => String(Math.round(rate))),
    probability: shown(tile.seizure_probability, (share) => `${Math.round(100 * share)}%`),
    burden: shown(tile.seizure_burden_s, (seconds) => (seconds ? duration(seconds) : "none")),
  };
}

export function figure(kind, words) {
  const element = make(`span.${kind}`, {}, make("b"), make("small", {}, words));
  element.show = (wanted, text) => {
    element.hidden = !wanted;
    setText(element.firstChild, text);
  };
  return element;
}

function tileFor({ stream }, context) {
  const [state, label, note, now, past] = ["strong.state", "span.label", "span.note", "div.ongoing", "div.latched"].map((s) => make(s));
  const [heart, probability, burden] = [figure("heart", "HR /min"), figure("eeg", "seizure"), figure("eeg", "in 1 h")];
  const wave = tileWave();
  const title = make("div.title", {}, make("h2", { title: stream }, stream), label, state);
  const element = make("a.tile", { href: `#${stream}` }, title, wave.element, make("div.numbers", {}, probability, burden, heart), make("div.foot", {}, note, past, now));
  element.wave = wave;
  element.show = (tile) => {
    const said = standing(tile, ...context());
    const { ongoing, latched } = said;
    element.dataset.state = said.state;
    element.dataset.priority = said.priority;
    now.dataset.priority = ongoing?.priority ?? "";
    element.classList.toggle("flashing", ongoing?.priority === "high" && !ongoing.acknowledged);
    heart.show(tile.has_ecg, said.heartRate);
    probability.show(tile.has_eeg, said.probability);
    burden.show(tile.has_eeg, said.burden);
    setText(state, said.state);
    setText(label, tile.label);
    setText(note, said.note);
    setText(now, ongoing ? `${kindName(ongoing.kind)}${ongoing.priority === "low" ? "" : " NOW"}${said.more > 0 ? ` +${said.more}` : ""}` : "");
    const endedAt = latched?.time ? ` ${clock(originOf(latched) + latched.ended_s).slice(0, 5)}` : "";
    setText(past, latched ? `Ended${endedAt}: ${kindName(latched.kind)}` : "");
  };
  return element;
}

export function wardView() {
  const tiles = make("div.tiles");
  const empty = make("p.empty", { hidden: true }, "No stream has come yet. A first start compiles for a minute or two. To send a recording: streammon replay FILE");
  let latest;
  const fetchWaves = paced(1000, async () => {
    const waves = await get("dashboard/waves").catch(() => ({}));
    for (const [stream, tile] of tiles.byKey ?? []) tile.wave.take(waves[stream]);
  });
  const timer = setInterval(() => document.hidden || [...tiles.children].forEach((tile) => tile.wave.draw()), FRAME_MS);
  return {
    element: make("div", {}, make("h1.unseen", {}, "Ward"), tiles, empty),
    close: () => clearInterval(timer),
    show(ward, live) {
      latest = [ward, live];
      const count = ward.streams.length;
      // As large as fits on one screen, so that no bed is out of sight.
      const room = innerHeight - (tiles.getBoundingClientRect().top + scrollY) - 12;
      const best = Math.round(Math.sqrt((count * tiles.clientWidth) / Math.max(room, 200) / 2.4));
      const columns = Math.max(1, Math.min(best, count, Math.floor(tiles.clientWidth / 175)));
      tiles.style.setProperty("--columns", columns);
      tiles.style.setProperty("--height", `${Math.min(Math.max(room / Math.ceil(count / columns) - 8, columns > 1 ? 96 : 150), 340)}px`);
      empty.hidden = count > 0 || !live || !("review_s" in ward);
      const inOrder = [...ward.streams].sort((a, b) => byName(a.stream, b.stream));
      keepInStep(tiles, inOrder, (tile) => tile.stream, (tile) => tileFor(tile, () => latest));
      if (!document.hidden) fetchWaves();
    },
  };
}
