// What the seizure alarm has learnt of this patient, and from which events.

import { download, forgetLesson, get, loadLessons, paced } from "./api.js";
import { button, changeButton, keepInStep, make, objectTo, setText, twoStepButton } from "./dom.js";
import { dayAndClock, measureName } from "./words.js";

function effectOf(lesson) {
  if (!lesson.has_signal) return "Nothing learnt: its signal is not there.";
  if (!lesson.in_use) return "Not in use: the channels differ.";
  return lesson.kind === "seizure" ? "A similar one will alarm sooner." : "A similar one will not sound at first.";
}

export function lessonsPanel(stay, review) {
  const [list, none] = [make("ul.lessons"), make("p")];
  const undo = (key) => twoStepButton("Undo", "Forget this?", () => forgetLesson(stay.stream, key));
  const file = make("input", { type: "file", accept: ".json", hidden: true, ariaLabel: "A file of lessons" });
  file.onchange = async () => {
    const lessons = file.files.length && (await new Response(file.files[0]).json().catch(() => null));
    if (Number.isInteger(lessons?.format)) await loadLessons(stay.stream, lessons);
    else if (file.files.length) objectTo(file, 'That is no file of lessons. "Save for the next stay" makes one.');
    file.value = "";
  };
  const load = changeButton("Load", () => file.click());
  const save = button("Save for the next stay", () => download(`/api/v1/streams/${stay.stream}/lessons/export?stay=${stay.id}`));

  function item(each) {
    const parts = each.measure
      ? [make("span", {}, `Own precursor rule: ${measureName(each.measure)} on ${each.channel ?? "all channels"} ${each.direction} over ${each.minutes} min.`)]
      : [
          each.imported ? make("span", {}, `Earlier stay${each.time ? `, ${each.time.slice(0, 10)}` : ""}`) : button(dayAndClock(stay.origin + each.onset_s), () => review(each.onset_s)),
          make("span", {}, `${each.kind === "seizure" ? "Seizure" : "False alarm"}. ${effectOf(each)}`),
        ];
    return make("li", {}, parts, stay.isLive && undo(each.measure ? "precursor" : each.id));
  }

  const refresh = paced(3000, async () => {
    const learnt = stay.id && (await get(`api/v1/streams/${stay.stream}/lessons`, { stay: stay.id }).catch(() => null));
    if (!learnt) return;
    const items = [learnt.precursor, ...learnt.lessons.toReversed()].filter(Boolean);
    keepInStep(list, items, JSON.stringify, item);
    setText(none, items.length ? "" : "Nothing yet. Judge a seizure alarm, or mark a missed seizure.");
    [save.hidden, load.hidden] = [!items.length, !stay.isLive];
  });
  const element = make("section.panel.lessons", {}, make("h2", {}, "Learnt from this patient"), none, list, make("div.actions", {}, save, load, file));
  element.refresh = refresh;
  return element;
}
