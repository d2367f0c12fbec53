// What every view of an alert shows.

import { silence } from "./api.js";
import { button, make, setText } from "./dom.js";
import { countdown, dayAndClock, originOf } from "./words.js";

export const badge = (alert) => make(`span.badge.${alert.priority}`, {}, alert.priority);
export const onsetOf = (alert) => (alert.time ? dayAndClock(originOf(alert) + alert.onset_s) : `${alert.onset_s} s`);

export function silenceButton(stream) {
  let left = 0;
  const element = button("", () => silence(stream, !left));
  element.show = (ward) => {
    left = ward.silenced_s[stream] ?? 0;
    element.classList.toggle("warning", left > 0);
    setText(element, left ? `Silenced ${countdown(left)}` : "Silence");
  };
  return element;
}
