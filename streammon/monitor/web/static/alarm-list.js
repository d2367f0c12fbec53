// The alarms of the whole ward. They stay in sight in every view.

import { badge, onsetOf, reviewAlert, silenceButtons } from "./alarm-parts.js";
import { acknowledge, takeBack } from "./api.js";
import { button, changeButton, keepInStep, make, setText, settle } from "./dom.js";
import { tell } from "./notices.js";
import { openWhy } from "./why.js";
import { byUrgency, hasSignal, isOfTheMonitor, kindName, stateOf, summaryOf } from "./words.js";

// After a touch the cards keep their places this long, or a second tap would fall on another bed's alarm.
const HELD_MS = 1500;
// While an alarm sounds, a list that was left scrolled goes back to it.
const LEFT_MS = 8000;
const keyOf = (alert) => alert.id + alert.priority;
const named = (alert) => `${alert.stream}${alert.earlier_stay ? ", earlier patient" : ""}: ${kindName(alert.kind)}`;

function card(first, latestWard) {
  const [state, summary] = [make("p.state"), make("p.summary")];
  let isOffered = false;
  const heed = changeButton("Acknowledge", async () => {
    if (isOffered) return;
    isOffered = true;
    if (await acknowledge(first.id)) tell(`Acknowledged ${named(first)}.`, { undo: () => takeBack(first.id) });
    isOffered = false;
  });
  const hush = silenceButtons(first.stream);
  const title = make("h3", {}, badge(first), !isOfTheMonitor(first) && make("a", { href: `#${first.stream}` }, first.stream), kindName(first.kind));
  const why = button("Why?", () => openWhy(first.id));
  const actions = make("div.actions", {}, heed, hush.begin, hasSignal(first) && button("Signal", () => reviewAlert(first.id)), why, hush.end);
  const element = make(`article.alarm.${first.priority}`, {}, title, state, summary, actions);
  element.show = (alert) => {
    // A held card keeps its size and its buttons' places.
    element.classList.toggle("dealt-with", Boolean(alert.isHeld && (alert.isGone || alert.acknowledged) && !heed.hidden));
    if (alert.isHeld && element.isShown) return;
    element.isShown = true;
    const earlier = alert.earlier_stay && `Earlier patient${alert.earlier_stay.label ? ` (${alert.earlier_stay.label})` : ""}`;
    setText(state, [earlier, onsetOf(alert), stateOf(alert)].filter(Boolean).join(", "));
    setText(summary, summaryOf(alert));
    if (alert.acknowledged && document.activeElement === heed) why.focus();
    heed.hidden = alert.acknowledged;
    hush.show(latestWard(), !alert.acknowledged && alert.priority !== "low" && !earlier);
    element.classList.toggle("heeded", alert.acknowledged);
    element.classList.toggle("ended", alert.ended_s !== null);
  };
  return element;
}

export function alarmList(parent) {
  const [heading, cards, spoken] = [make("h2"), make("div.cards"), make("p.unseen", { role: "alert" })];
  parent.append(heading, cards, spoken);
  let [latest, shown, sounded, heldUntil, usedAt] = [null, [], [], 0, 0];
  for (const type of ["scroll", "pointerdown", "keydown"]) parent.addEventListener(type, () => (usedAt = performance.now()));
  for (const type of ["pointerdown", "pointerup"]) parent.addEventListener(type, () => (heldUntil = performance.now() + HELD_MS));
  heading.onclick = () => parent.scrollTo(0, 0);

  function held(alerts) {
    const now = new Map(alerts.map((alert) => [keyOf(alert), alert]));
    const kept = shown.map((old) => now.get(keyOf(old)) ?? { ...old, isGone: true });
    return [...kept, ...alerts.filter((alert) => !shown.some((old) => keyOf(old) === keyOf(alert)))].map((alert) => ({ ...alert, isHeld: true }));
  }

  return {
    show(ward, stream, live) {
      latest = ward;
      // Beside one stream, the others' notices would only be in the way.
      const alerts = ward.alerts.filter((a) => !stream || a.stream === stream || a.priority !== "low").sort(byUrgency);
      const [sounding, isHeld] = [alerts.filter((alert) => alert.sounding), performance.now() < heldUntil];
      const [loudest] = sounding;
      // The heading stays in view however the list is scrolled or held.
      setText(heading, loudest ? `Sounding${sounding.length > 1 ? ` (${sounding.length})` : ""}: ${named(loudest)}` : alerts.length ? `Alerts (${alerts.length})` : live ? "No alerts" : "Alerts unknown");
      heading.dataset.priority = loudest?.priority ?? "";
      setText(spoken, loudest ? `${loudest.priority} alarm: ${named(loudest)}` : "");
      shown = isHeld ? held(alerts) : alerts;
      keepInStep(cards, shown, keyOf, (alert) => card(alert, () => latest));
      const isNews = !isHeld && sounding.some((alert) => !sounded.includes(keyOf(alert)));
      const isLeft = loudest && performance.now() > usedAt + LEFT_MS;
      const jumps = (isNews || isLeft) && parent.scrollTop > 0;
      if (jumps) parent.scrollTo(0, 0);
      if (!isHeld) sounded = sounding.map(keyOf);
      for (const each of cards.children) if (each.place !== (each.place = `${each.offsetLeft} ${each.offsetTop}`) || jumps) settle(each);
    },
  };
}
