// The alarm's sound, and its button. A pause always runs out, and a new high alarm ends it.

import { byId, setText } from "./dom.js";
import { countdown } from "./words.js";

const PAUSE_MS = 120_000;
// When each pulse starts, in seconds; its pitch; and how soon the tune comes again.
const TUNES = {
  high: { pulses: [0, 0.2, 0.4, 0.8, 1, 1.8, 2, 2.2, 2.6, 2.8], hz: 880, everyMs: 6000 },
  medium: { pulses: [0, 0.35, 0.7], hz: 587, everyMs: 12_000 },
  offline: { pulses: [0, 0.5], hz: 330, everyMs: 5000 },
};

const audio = new AudioContext();
const control = byId("sound");
let pausedUntil = 0;
let playing = { name: null, again: 0, output: null };
let allowedAt = -Infinity;
let [graveNow, gravePaused] = [[], []];

// Browsers play nothing until the page has been touched.
for (const type of ["click", "keydown"]) {
  const allow = () => {
    if (audio.state === "running") return;
    allowedAt = performance.now();
    audio.resume();
  };
  addEventListener(type, allow, { capture: true });
}

control.onclick = () => {
  const now = performance.now();
  if (now - allowedAt > 300) pausedUntil = pausedUntil > now ? 0 : now + PAUSE_MS;
  gravePaused = graveNow;
  sound(playing.wanted, graveNow);
};

function play({ pulses, hz }) {
  const output = new GainNode(audio, { gain: 0 });
  const tone = new OscillatorNode(audio, { type: "triangle", frequency: hz });
  const now = audio.currentTime;
  for (const start of pulses) {
    output.gain.setTargetAtTime(0.5, now + start, 0.008);
    output.gain.setTargetAtTime(0, now + start + 0.12, 0.01);
  }
  tone.connect(output).connect(audio.destination);
  tone.start();
  tone.stop(now + pulses.at(-1) + 0.3);
  return output;
}

/** `wanted` is the name of a tune, or null. `grave` names the high alarms that are sounding. */
export function sound(wanted, grave) {
  graveNow = grave;
  if (grave.some((each) => !gravePaused.includes(each))) pausedUntil = 0;
  const now = performance.now();
  const blocked = audio.state !== "running";
  const paused = pausedUntil > now;
  const name = blocked || paused ? null : wanted;
  if (name !== playing.name || (name && now >= playing.again)) {
    playing.output?.disconnect();
    playing = { name, again: name && now + TUNES[name].everyMs, output: name && play(TUNES[name]) };
  }
  playing.wanted = wanted;
  control.dataset.tune = name ?? "";
  control.classList.toggle("warning", blocked || paused);
  const pause = paused ? `Sound paused ${countdown((pausedUntil - now) / 1000)}` : "Pause sound";
  setText(control, blocked ? "Sound is off: turn it on" : pause);
}
