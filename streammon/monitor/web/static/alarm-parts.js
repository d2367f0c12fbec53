// What every view of an alert shows.

import { get, silence } from "./api.js";
import { changeButton, make, setText } from "./dom.js";
import { countdown, dayAndClock, originOf } from "./words.js";

export const badge = (alert) => make(`span.badge.${alert.priority}`, {}, alert.priority);
export const onsetOf = (alert) => (alert.time ? dayAndClock(originOf(alert) + alert.onset_s) : `${alert.onset_s} s`);

export function silenceButton(stream) {
  let left = 0;
  const element = changeButton("", () => silence(stream, !left));
  element.show = (ward) => {
    // An alarm that has broken through can be silenced in its turn.
    left = ward.alerts.some((alert) => alert.stream === stream && alert.sounding) ? 0 : (ward.silenced_s[stream] ?? 0);
    element.classList.toggle("warning", left > 0);
    setText(element, left ? `Silenced ${countdown(left)}` : "Silence");
  };
  return element;
}

/** Go to the raw signal at the alert's onset. */
export async function reviewAlert(id) {
  const alert = await get(`api/v1/alerts/${id}`).catch(() => null);
  if (!alert?.stay) return;
  location.hash = `${alert.stream}/${alert.stay}/${Math.max(alert.onset_s + alert.stay_offset_s, 0).toFixed(1)}`;
}
