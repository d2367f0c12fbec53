// What every view of an alert shows.

import { endSilence, get, silence } from "./api.js";
import { changeButton, make, setText, settle } from "./dom.js";
import { tell } from "./notices.js";
import { countdown, dayAndClock, originOf } from "./words.js";

export const badge = (alert) => make(`span.badge.${alert.priority}`, {}, alert.priority);
export const onsetOf = (alert) => (alert.time ? dayAndClock(originOf(alert) + alert.onset_s) : `${alert.onset_s} s`);

/** Two buttons, so that two people who both press Silence do not cancel each other. */
export function silenceButtons(stream) {
  const [begin, end] = [changeButton("Silence", () => silence(stream)), changeButton("", () => endSilence(stream))];
  end.classList.add("warning");
  const show = (ward, wanted = true) => {
    const left = ward.silenced_s[stream] ?? 0;
    if (end.hidden && wanted && left) settle(end);
    [begin.hidden, end.hidden] = [!wanted, !wanted || !left];
    setText(end, `End silence ${countdown(left)}`);
  };
  end.hidden = true;
  return { begin, end, show };
}

/** Gives null if the alert is gone, and undefined if the monitor does not answer. It says which, unless the caller `willRetry`. */
export const fetchAlert = (id, willRetry = false) =>
  get(`api/v1/alerts/${id}`).catch((error) => {
    const isGone = error.status === 404;
    if (isGone || !willRetry) tell(isGone ? "This monitor no longer has that alert." : "The monitor does not answer. Try again.", { isTrouble: true });
    return isGone ? null : undefined;
  });

/** Go to the raw signal at the alert's onset. */
export async function reviewAlert(id) {
  const alert = await fetchAlert(id);
  if (!alert?.stay) return;
  location.hash = `${alert.stream}/${alert.stay}/${Math.max(alert.onset_s + alert.stay_offset_s, 0).toFixed(1)}`;
}
