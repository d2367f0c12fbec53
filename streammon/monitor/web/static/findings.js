// A stay's alerts and marks, and its stream's signal quality and surrogate verdicts, in words.

import { badge, onsetOf } from "./alarm-parts.js";
import { get, paced, unmark } from "./api.js";
import { button, keepInStep, make, setText, twoStepButton } from "./dom.js";
import { lessonsPanel } from "./lessons.js";
import { openWhy } from "./why.js";
import { dayAndClock, duration, hasSignal, kindName, measureName, stateOf } from "./words.js";

const VERDICTS = {
  linear: "Linear noise explains the signal",
  nonlinear: "There is structure that linear noise does not explain",
  deterministic: "The signal follows a smooth, deterministic course",
};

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

function latestWords({ fault, tests }) {
  const rejecting = Object.values(tests).filter(({ verdict }) => ["nonlinear", "deterministic"].includes(verdict));
  if (fault) return "Not tested, for bad signal";
  return rejecting.length ? "Hints of nonlinearity, as chance often gives" : "Nothing beyond linear noise";
}

function verdictLines({ nature, surrogate_tests: latest, time_s: now }) {
  const total = Object.keys(nature).length;
  const settled = Object.entries(nature).map(([name, verdict]) => [VERDICTS[verdict] ?? "Not settled yet (it takes three tests that agree)", name]);
  const age = latest.length && duration(Math.max(0, now - Math.min(...latest.map((each) => each.time_s))));
  const tests = grouped(latest.map((each) => [latestWords(each), each.channel]), total);
  return [...grouped(settled, total), ...(age ? [`The latest single tests, up to ${age} old. ${tests.join(" ")}`] : [])];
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
  const [quality, verdicts, past] = [make("div"), make("div"), make("ul.past")];
  const section = (title, content) => make("section.panel", {}, make("h2", {}, title), content);
  const write = (parent, lines) => keepInStep(parent, lines, String, (line) => make("p", {}, line));
  const ofTheStream = [section("Signal quality", quality), section("Surrogate tests", verdicts)];
  const lessons = lessonsPanel(stay, review);
  let live = true;
  const refresh = paced(1000, async () => {
    const summary = await get(`api/v1/streams/${stay.stream}`).catch(() => null);
    if (summary && live) write(quality, qualityLines(summary));
    if (summary) write(verdicts, verdictLines(summary));
  });
  return {
    element: make("div.findings", {}, section("Alerts and marks", past), lessons, ofTheStream),
    list(alerts, marks) {
      const newest = [...alerts, ...marks].sort((a, b) => b.onset_s - a.onset_s).slice(0, 200);
      keepInStep(past, newest, (each) => each.id + each.priority, (each) => (each.priority ? pastAlert(each, review) : pastMark(each, stay, review, changed)));
    },
    show(isLive, hasEeg) {
      if (!(lessons.hidden = !hasEeg) && !document.hidden) lessons.refresh();
      for (const each of ofTheStream) each.hidden = !stay.isLive;
      if (!(live = isLive)) write(quality, ["Unknown: the signal is not live."]);
      if (!document.hidden && stay.isLive) refresh();
    },
  };
}
