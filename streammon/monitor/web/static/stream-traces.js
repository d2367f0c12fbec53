// One stay's traces: scrolling live, or a page of the past. Live, only new samples are fetched.

import { get, paced } from "./api.js";
import { button, changeButton, make, setText } from "./dom.js";
import { timeAt } from "./trace-drawing.js";
import { endOf, tracePanel, unpacked } from "./traces.js";
import { dayAndClock } from "./words.js";

const FRAME_MS = 50;
// The right edge runs at the clock's pace, at most this far behind the newest sample.
const SLACK_S = 1.5;
const BEFORE_EVENT = 0.3; // of a page
const NOTHING_KEPT = "No signal is kept for this time";

function joined(old, fresh, keptS) {
  if (!old || old.channels.length !== fresh.channels.length || Math.abs(fresh.startS - endOf(old)) > 0.5 / old.rate) return fresh;
  const dropped = Math.max(0, Math.floor((endOf(fresh) - keptS - old.startS) * old.rate));
  const channels = old.channels.map(({ values: before, ...channel }, k) => {
    const [kept, added] = [before.subarray(dropped), fresh.channels[k].values];
    const values = new Float32Array(kept.length + added.length);
    values.set(kept);
    values.set(added, kept.length);
    return { ...channel, values };
  });
  const beats = [...new Map([...old.beats, ...fresh.beats])].filter(([timeS]) => timeS > endOf(fresh) - keptS);
  const markers = [...new Map([...old.markers, ...fresh.markers].map((each) => [`${each.onset_s} ${each.label}`, each])).values()].filter((each) => each.onset_s + each.duration_s > endOf(fresh) - keptS);
  return { startS: old.startS + Math.min(dropped, old.channels[0].values.length) / old.rate, rate: old.rate, channels, beats, markers };
}

/** `stay` is kept up to date by the caller. `onMark` and `onExport` get the selected seconds, or the page's. */
export function streamTraces(stay, { onMark, onExport, onMove }) {
  let [signal, edgeS, drawnAt, marks, selection] = [null, 0, 0, [], null];
  let [asked, drawn, fetchedAt, trouble] = ["", "", performance.now(), ""];
  let startS = null; // null while live

  const pageNow = () => ({ startS: startS ?? edgeS - panel.spanS(), spanS: panel.spanS() });
  // A selection that was left on another page is not what a person means here.
  const selected = () => (selection && selection[0] < pageNow().startS + panel.spanS() && selection[1] > pageNow().startS ? selection : null);
  const chosen = () => selected() ?? [pageNow().startS, pageNow().startS + panel.spanS()];
  function show(newStartS) {
    const latestS = Math.max(stay.lastS - panel.spanS() / 2, stay.firstS);
    startS = newStartS === null && stay.isLive ? null : Math.min(Math.max(newStartS ?? stay.lastS - panel.spanS(), stay.firstS), latestS);
    if (startS === null) selection = null;
    onMove();
    fetchPage(true);
  }
  const turn = (pages) => () => show(pageNow().startS + pages * panel.spanS());
  const jump = (sign) => () => {
    const hereS = startS === null ? Infinity : startS + BEFORE_EVENT * panel.spanS();
    const onsets = marks.map(({ fromS }) => Math.max(fromS, stay.firstS + BEFORE_EVENT * panel.spanS())).filter((timeS) => sign * (timeS - hereS) > 0.5);
    if (onsets.length) goTo(sign > 0 ? Math.min(...onsets) : Math.max(...onsets));
  };
  const goTo = (timeS) => show(timeS - BEFORE_EVENT * panel.spanS());
  const keys = {
    ArrowLeft: turn(-1),
    ArrowRight: turn(1),
    "+": () => panel.zoom(1),
    "-": () => panel.zoom(-1),
    p: jump(-1),
    n: jump(1),
    Home: () => show(stay.firstS),
    l: () => show(null),
    m: () => onMark(chosen(), Boolean(selected())),
  };
  const keyed = (label, key, ariaLabel = label) => Object.assign(button(label, keys[key]), { title: `Key: ${key.replace("Arrow", "")}`, ariaLabel });
  const [live, where] = [keyed("Live", "l"), make("strong.where")];
  const steps = make("span.group", {}, keyed("◀ Event", "p", "Previous event"), keyed("◀", "ArrowLeft", "Earlier page"), keyed("▶", "ArrowRight", "Later page"), keyed("Event ▶", "n", "Next event"), live);
  const tools = make("span.group", {}, changeButton("Mark", keys.m), button("Export", () => onExport(chosen())));
  const panel = tracePanel(10, () => fetchPage(true), steps, tools, where);
  const cover = make("div.cover");
  panel.element.append(cover);
  // Or the arrow keys would go on changing the choice, and not turn pages.
  panel.element.onchange = (event) => event.target.matches(":hover") && event.target.blur();

  function onKey(event) {
    const typing = event.target.closest?.("input, select, textarea, dialog");
    if (typing || event.ctrlKey || event.metaKey || event.altKey || !(event.key in keys)) return;
    event.preventDefault();
    if (event.shiftKey && /Left|Right/.test(event.key)) show(pageNow().startS + (event.key === "ArrowLeft" ? -1 : 1));
    else keys[event.key]();
  }
  addEventListener("keydown", onKey);

  // Dragging selects; with Shift, a click extends the selection, also over pages.
  panel.canvas.onpointerdown = (down) => {
    if (down.pointerType === "touch") return;
    const anchorS = down.shiftKey && selection ? selection[0] : timeAt(panel.canvas, down, pageNow());
    const follow = (event) => {
      const ends = [anchorS, timeAt(panel.canvas, event, pageNow())].sort((a, b) => a - b);
      selection = ends[1] - ends[0] > panel.spanS() / 50 ? ends : null;
      if (selection && startS === null) show(pageNow().startS);
    };
    follow(down);
    panel.canvas.setPointerCapture(down.pointerId);
    panel.canvas.onpointermove = follow;
    panel.canvas.onlostpointercapture = () => (panel.canvas.onpointermove = null);
  };

  const fetchPage = paced(250, async () => {
    if (!stay.id || stay.hasSignal === false) return;
    const [query, spanS, wantedS] = [{ ...panel.query(), stay: stay.id }, panel.spanS(), startS];
    const key = JSON.stringify([query, spanS, wantedS]);
    const same = signal && asked === key;
    if (wantedS !== null && same && endOf(signal) > Math.min(wantedS + spanS, stay.lastS) - 0.1 && performance.now() - fetchedAt < 5000) return;
    const oldestS = stay.lastS - spanS - SLACK_S;
    const time = wantedS === null ? { from_s: same ? Math.max(endOf(signal) - 0.25 / signal.rate, oldestS) : oldestS } : { from_s: wantedS, to_s: wantedS + spanS };
    try {
      const answer = await get(`api/v1/streams/${stay.stream}/signal`, { ...query, ...time });
      if (query.stay !== stay.id) return;
      panel.describe(answer);
      signal = { ...joined(wantedS === null && same && signal, unpacked(answer), spanS + SLACK_S), origin: answer.clock_origin, wantedS };
      [fetchedAt, asked, trouble] = [performance.now(), key, signal.channels[0].values.length ? "" : NOTHING_KEPT];
    } catch (error) {
      trouble = error.status === 404 ? NOTHING_KEPT : "The signal could not be fetched";
      if (error.status === 404) forget();
    }
  });

  function forget() {
    signal = null;
    panel.clear();
  }

  const timer = setInterval(() => {
    const passedS = -(drawnAt - (drawnAt = performance.now())) / 1000;
    if (!signal || document.hidden) return;
    if (signal.wantedS === null) edgeS = Math.max(Math.min(edgeS + passedS, endOf(signal)), endOf(signal) - SLACK_S);
    // Until a new page has come, the last one stays whole.
    const page = { startS: signal.wantedS ?? edgeS - panel.spanS(), spanS: panel.spanS(), origin: signal.origin, marks, selection };
    if (drawn !== (drawn = JSON.stringify([page, fetchedAt]))) panel.draw(signal, page);
  }, FRAME_MS);

  return {
    element: panel.element,
    goTo,
    start: show,
    beginAnew() {
      selection = null;
      forget();
      panel.forgetGain();
    },
    deselect: () => (selection = null),
    /** What `goTo` needs to come back to this page. */
    placeS: () => (startS === null ? null : startS + BEFORE_EVENT * panel.spanS()),
    reviewed: () => (startS === null ? null : [startS, startS + panel.spanS()]),
    close() {
      clearInterval(timer);
      removeEventListener("keydown", onKey);
    },
    mark(newMarks) {
      marks = newMarks;
    },
    /** `staleness` says why the stream is not live, if it is not. */
    show(staleness) {
      if (!document.hidden) fetchPage();
      const isPast = startS !== null;
      live.hidden = !(stay.isLive && isPast);
      live.className = "warning";
      setText(live, "Go live");
      setText(where, isPast && stay.origin !== null ? `${stay.isLive ? "Not live: " : ""}${dayAndClock(stay.origin + startS)}` : "");
      panel.element.classList.toggle("past", isPast && stay.isLive);
      setText(cover, isPast ? trouble : staleness || (performance.now() - fetchedAt > 3000 ? "Not live" : ""));
    },
  };
}
