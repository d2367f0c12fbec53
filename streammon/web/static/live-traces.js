// The scrolling traces of one stream. Only new samples are fetched.

import { get, paced } from "./api.js";
import { button, make, setText } from "./dom.js";
import { marksOf, tracePanel, unpacked } from "./traces.js";

const FRAME_MS = 50;
// The right edge runs at the clock's pace, at most this far behind the newest sample.
const SLACK_S = 1.5;

const endOf = (signal) => signal.startS + signal.channels[0].values.length / signal.rate;

function joined(old, fresh, keptS) {
  if (!old || Math.abs(fresh.startS - endOf(old)) > 0.5 / old.rate) return fresh;
  const dropped = Math.max(0, Math.floor((endOf(fresh) - keptS - old.startS) * old.rate));
  const channels = old.channels.map(({ values: before, ...channel }, k) => {
    const [kept, added] = [before.subarray(dropped), fresh.channels[k].values];
    const values = new Float32Array(kept.length + added.length);
    values.set(kept);
    values.set(added, kept.length);
    return { ...channel, values };
  });
  return { startS: old.startS + Math.min(dropped, old.channels[0].values.length) / old.rate, rate: old.rate, channels };
}

export function liveTraces(stream) {
  let [signal, buffer, origin, edgeS, drawnAt, marks, frozen] = [null, null, null, 0, 0, [], false];
  let [asked, drawn, fetchedAt] = ["", "", performance.now()];
  const freeze = button("Freeze", () => {
    frozen = !frozen;
    setText(freeze, frozen ? "Go live" : "Freeze");
    freeze.classList.toggle("warning", frozen);
  });
  const panel = tracePanel(10, () => fetchNew(true), freeze);
  const cover = make("div.cover");
  panel.element.append(cover);

  const fetchNew = paced(250, async () => {
    const query = panel.query();
    const goesOn = signal && asked === JSON.stringify(query);
    if (frozen && goesOn) return;
    const wish = { ...query, span_s: query.span_s + SLACK_S, after_s: goesOn ? endOf(signal) - 0.25 / signal.rate : 0 };
    const answer = await get(`dashboard/streams/${stream}/traces`, wish).catch(() => null);
    if (!answer) return;
    [fetchedAt, origin, asked] = [performance.now(), answer.clock_origin, JSON.stringify(query)];
    if (buffer !== (buffer = answer.buffer)) {
      panel.forgetGain();
      if (goesOn) return void (signal = null);
    }
    panel.describe(answer);
    signal = joined(goesOn && signal, unpacked(answer), query.span_s + SLACK_S);
  });

  const timer = setInterval(() => {
    const now = performance.now();
    const passedS = (now - drawnAt) / 1000;
    drawnAt = now;
    if (!signal || document.hidden) return;
    const { span_s: spanS } = panel.query();
    edgeS = Math.max(Math.min(edgeS + (frozen ? 0 : passedS), endOf(signal)), endOf(signal) - SLACK_S);
    if (drawn === (drawn = JSON.stringify([edgeS, asked, buffer, marks]))) return;
    panel.draw(signal, { startS: edgeS - spanS, spanS, origin, marks });
  }, FRAME_MS);

  return {
    element: panel.element,
    close: () => clearInterval(timer),
    /** `staleness` says why the traces are not live, if they are not. */
    show(alerts, staleness) {
      marks = marksOf(alerts);
      if (!document.hidden) fetchNew();
      const late = performance.now() - fetchedAt > 3000 && "Not live";
      setText(cover, staleness || (frozen ? "Frozen" : late) || "");
      cover.classList.toggle("slight", frozen && !staleness);
    },
  };
}
