// The alarms of the whole ward. They stay in sight in every view.

import { badge, onsetOf, reviewAlert, silenceButton } from "./alarm-parts.js";
import { acknowledge } from "./api.js";
import { button, changeButton, keepInStep, make, setText } from "./dom.js";
import { openWhy } from "./why.js";
import { byUrgency, hasSignal, isOfTheMonitor, kindName, stateOf, summaryOf } from "./words.js";

function card(first, latestWard) {
  const [state, summary] = [make("p.state"), make("p.summary")];
  const heed = changeButton("Acknowledge", () => acknowledge(first.id));
  const hush = silenceButton(first.stream);
  const title = make("h3", {}, badge(first), !isOfTheMonitor(first) && make("a", { href: `#${first.stream}` }, first.stream), kindName(first.kind));
  const actions = make("div.actions", {}, heed, hush, hasSignal(first) && button("Signal", () => reviewAlert(first.id)), button("Why?", () => openWhy(first.id)));
  const element = make(`article.alarm.${first.priority}`, {}, title, state, summary, actions);
  element.show = (alert) => {
    const earlier = alert.earlier_stay && `Earlier patient${alert.earlier_stay.label ? ` (${alert.earlier_stay.label})` : ""}`;
    setText(state, [earlier, onsetOf(alert), stateOf(alert)].filter(Boolean).join(", "));
    setText(summary, summaryOf(alert));
    if (alert.acknowledged && document.activeElement === heed) actions.lastChild.focus();
    heed.hidden = alert.acknowledged;
    hush.hidden = alert.acknowledged || alert.priority === "low" || Boolean(earlier);
    hush.show(latestWard());
    element.classList.toggle("heeded", alert.acknowledged);
    element.classList.toggle("ended", alert.ended_s !== null);
  };
  return element;
}

export function alarmList(parent) {
  const [heading, cards, spoken] = [make("h2"), make("div.cards"), make("p.unseen", { role: "alert" })];
  parent.append(heading, cards, spoken);
  let latest;
  return {
    show(ward, stream) {
      latest = ward;
      // Beside one stream, the others' notices would only be in the way.
      const alerts = ward.alerts.filter((a) => !stream || a.stream === stream || a.priority !== "low").sort(byUrgency);
      setText(heading, alerts.length ? `Alerts (${alerts.length})` : "No alerts");
      keepInStep(cards, alerts, (alert) => alert.id + alert.priority, (alert) => card(alert, () => latest));
      const loudest = alerts.find((alert) => alert.sounding);
      setText(spoken, loudest ? `${loudest.priority} alarm: ${kindName(loudest.kind)}, ${loudest.stream}${loudest.earlier_stay ? ", earlier patient" : ""}` : "");
    },
  };
}
