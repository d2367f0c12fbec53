// A tile's running waveform. Its gain stays put, so that a flat or a large signal looks so.

import { make, pen } from "./dom.js";
import { drawLine, traceColour } from "./trace-drawing.js";
import { endOf, unpacked, usualRange } from "./traces.js";

const [LONGEST_S, SLACK_S, PIXELS_A_SECOND, EEG_ROW_UV] = [6.5, 2.1, 60, 250];

export function tileWave() {
  const element = make("canvas.wave", { ariaHidden: true });
  const ranges = new Map();
  let [signal, edgeS, drawnAt] = [null, 0, 0];
  return {
    element,
    take: (answer) => (signal = answer && unpacked(answer)),
    draw() {
      const { context, width, height } = pen(element);
      const passedS = -(drawnAt - (drawnAt = performance.now())) / 1000;
      if (!signal) return ranges.clear();
      const spanS = Math.min(LONGEST_S, Math.max(width / PIXELS_A_SECOND, 3));
      edgeS = Math.max(Math.min(edgeS + passedS, endOf(signal)), endOf(signal) - SLACK_S);
      const rowHeight = height / signal.channels.length;
      const xOf = (k) => width * (1 + (signal.startS + k / signal.rate - edgeS) / spanS);
      signal.channels.forEach((channel, place) => {
        const { values, kind, name } = channel;
        const range = ranges.get(name) || (kind === "eeg" && channel.unit === "uV" ? EEG_ROW_UV : usualRange(channel) * (kind === "eeg" ? 3 : 1.15));
        if (kind !== "other" && values.length > 5 * signal.rate) ranges.set(name, range);
        const centre = kind === "other" ? values.reduce((sum, value) => sum + (value || 0), 0) / values.length : 0;
        const yOf = (value) => Math.min(Math.max((place + 0.5 + ((kind === "eeg" ? 1 : -1) * (value - centre)) / (range || 1)) * rowHeight, 1), height - 1);
        context.strokeStyle = context.fillStyle = traceColour(channel);
        drawLine(context, values, 0, values.length, xOf, yOf, (spanS * signal.rate) / width / devicePixelRatio);
        context.font = "11px system-ui, sans-serif";
        if (rowHeight > 40) context.fillText(name.slice(0, 14), 2, place * rowHeight + 10);
      });
    },
  };
}
