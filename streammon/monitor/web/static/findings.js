// A stay's alerts and marks, and its regimes, and its stream's signal quality, in words.

import { badge, onsetOf } from "./alarm-parts.js";
import { get, paced, unmark } from "./api.js";
import { button, keepInStep, make, setText, twoStepButton } from "./dom.js";
import { lessonsPanel } from "./lessons.js";
import { markersPanel } from "./markers.js";
import { regimesPanel } from "./regimes.js";
import { testsPanel } from "./surrogate-tests.js";
import { openWhy } from "./why.js";
import { dayAndClock, duration, hasSignal, kindName, measureName, stateOf } from "./words.js";

function grouped(pairs, total) {
  const groups = new Map();
  for (const [words, name] of pairs) groups.set(words, [...(groups.get(words) ?? []), name]);
  const listed = (names) => {
    if (names.length === total && total > 1) return `all ${total} channels`;
    return names.length > Math.max(8, total / 2) ? `${names.length} of ${total} channels` : names.join(", ");
  };
  return [...groups].map(([words, names]) => `${words}: ${listed(names)}.`);
}

function qualityLines(summary) {
  const channels = Object.entries(summary.measures);
  const troubles = channels.flatMap(([name, { fault, artefacts }]) =>
    [fault, ...artefacts].filter(Boolean).map((cause) => [measureName(cause), name]),
  );
  const good = channels.length - new Set(troubles.map(([, name]) => name)).size;
  const missing = summary.samples_missing ? [`${duration(summary.samples_missing / summary.rate)} of signal never came.`] : [];
  if (!channels.length) return ["Not judged yet."];
  return [`Good: ${good} of ${channels.length}.`, ...grouped(troubles, channels.length), ...missing];
}

function pastAlert(first, review) {
  const state = make("span");
  const open = button(`${onsetOf(first)} ${kindName(first.kind)}`, () => review(first.onset_s));
  const element = make("li", {}, open, badge(first), state, button(hasSignal(first) ? "Judge" : "Why?", () => openWhy(first.id)));
  element.show = (alert) => setText(state, stateOf(alert));
  return element;
}

function pastMark(mark, stay, review, changed) {
  const open = button(`${dayAndClock(stay.origin + mark.onset_s)} ${kindName(mark.kind)}`, () => review(mark.onset_s));
  const remove = twoStepButton("Remove", "Remove this mark?", async () => (await unmark(stay.stream, mark.id)) && changed());
  return make("li", {}, open, make("span.badge.marked", {}, "mark"), make("span", {}, [mark.note, `by ${mark.by}`].filter(Boolean).join(", ")), remove);
}

export function findingsPanel(stay, review, changed) {
  const [quality, past] = [make("div"), make("ul.past")];
  const section = (title, content) => make("section.panel", {}, make("h2", {}, title), content);
  const write = (parent, lines) => keepInStep(parent, lines, String, (line) => make("p", {}, line));
  const ofTheStream = section("Signal quality", quality);
  const [regimes, tests] = [regimesPanel(stay, review, changed), testsPanel(stay)];
  const lessons = lessonsPanel(stay, review);
  const markers = markersPanel(stay, review);
  let live = true;
  const refresh = paced(1000, async () => {
    const summary = await get(`api/v1/streams/${stay.stream}`).catch(() => null);
    if (summary && live) write(quality, qualityLines(summary));
  });
  return {
    element: make("div.findings", {}, section("Alerts and marks", past), markers.element, regimes, lessons, ofTheStream, tests),
    list({ alerts, marks, regimes: known, segments }) {
      regimes.list(known, segments);
      markers.refresh();
      if (!(tests.hidden = document.body.matches(".review"))) tests.follow(known);
      const newest = [...alerts, ...marks].sort((a, b) => b.onset_s - a.onset_s).slice(0, 200);
      keepInStep(past, newest, (each) => each.id + each.priority, (each) => (each.priority ? pastAlert(each, review) : pastMark(each, stay, review, changed)));
    },
    show(isLive, hasEeg) {
      if (!(lessons.hidden = !hasEeg) && !document.hidden) lessons.refresh();
      ofTheStream.hidden = !stay.isLive;
      if (!(live = isLive)) write(quality, ["Unknown: the signal is not live."]);
      if (!document.hidden && stay.isLive) refresh();
    },
  };
}
