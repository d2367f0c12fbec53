// One stream: its heading, traces, trends and findings.

import { silenceButton } from "./alarm-parts.js";
import { reset, retire } from "./api.js";
import { button, make, setText } from "./dom.js";
import { findingsPanel } from "./findings.js";
import { liveTraces } from "./live-traces.js";
import { trendPanel } from "./trends.js";
import { standing } from "./ward-view.js";
import { duration, kindName, unarmedLines } from "./words.js";

/** A browser's own `confirm` would stop the page, and with it the alarms. */
function twoStepButton(label, question, action) {
  let timer = null;
  const arm = (armed) => {
    clearTimeout(timer);
    timer = armed ? setTimeout(() => arm(false), 6000) : null;
    setText(element, armed ? question : label);
    element.classList.toggle("warning", armed);
  };
  const element = button(label, (event) => {
    if (event.detail > 1) return;
    if (timer) action();
    arm(!timer);
  });
  return element;
}

function stalenessOf(tile, live) {
  if (!live) return "Not live";
  if (!tile) return "There is no such stream";
  if (tile.state === "no signal") return `No signal for ${duration(tile.silent_s)}`;
  return tile.state === "behind" ? `${duration(tile.lag_s)} behind` : "";
}

// In a list of what is armed, their names would read as faults.
const OF_THE_MONITOR = ["stream_lost", "overload", "delivery_failed", "storage_full"];
const isOfTheSignal = (kind) => !OF_THE_MONITOR.includes(kind);

function armingLine() {
  const [lacking, armed, others] = [make("p.lacking"), make("p"), make("p")];
  const element = make("div.arming", {}, lacking, armed, others);
  const sentence = (start, parts, apart) => (parts.length ? `${start}: ${parts.join(apart)}.` : "");
  element.show = (tile) => {
    const rest = Object.entries(tile?.unarmed ?? {}).filter(([kind]) => !(kind in tile.lacking) && isOfTheSignal(kind));
    setText(lacking, sentence("Not armed", unarmedLines(tile?.lacking ?? {}), "; "));
    setText(armed, sentence("Armed for", tile?.armed.filter(isOfTheSignal).map(kindName) ?? [], ", "));
    setText(others, sentence("Not watched for", unarmedLines(Object.fromEntries(rest)), "; "));
  };
  return element;
}

export function streamView(stream) {
  let recent = [];
  const [traces, findings] = [liveTraces(stream), findingsPanel(stream)];
  const trends = trendPanel(stream, (alerts) => (recent = alerts));
  const [state, rate, hush] = [make("strong.state"), make("b"), silenceButton(stream)];
  const heart = make("span.heart", {}, rate, make("small", {}, "HR /min"));
  const anew = twoStepButton("New patient", "Forget the baseline and trends?", () => reset(stream));
  const remove = twoStepButton("Remove", "Remove this stream?", async () => (await retire(stream)) && (location.hash = ""));
  const heading = make("div.heading", {}, make("h1", {}, stream), state, heart, make("div.actions", {}, hush, anew, remove));
  const arming = armingLine();
  const element = make("div.stream", {}, heading, arming, traces.element, trends.element, findings.element);
  return {
    stream,
    element,
    close() {
      traces.close();
      trends.close();
    },
    show(ward, live) {
      const tile = ward.streams.find((each) => each.stream === stream);
      const now = tile ? standing(tile, ward, live) : { state: "unknown", heartRate: "–" };
      const staleness = stalenessOf(tile, live);
      element.classList.toggle("stale", Boolean(staleness));
      heading.dataset.state = now.state;
      heading.dataset.priority = now.worst?.priority ?? "";
      heart.hidden = !tile?.has_ecg;
      remove.hidden = tile?.state !== "no signal";
      setText(state, now.state);
      setText(rate, now.heartRate);
      hush.show(ward);
      arming.show(live ? tile : undefined);
      const active = ward.alerts.filter((alert) => alert.stream === stream && alert.ended_s === null);
      traces.show([...recent.filter(({ id }) => !active.some((alert) => alert.id === id)), ...active], staleness);
      trends.show(!staleness);
      findings.show(!staleness);
    },
  };
}
