// @ts-check
// A stay's regimes: their colours, and a list in which each is described and can be named.

import { nameRegime } from "./api.js";
import { button, changeButton, keepInStep, make, setText } from "./dom.js";
import { lengthOf, measureName, number } from "./words.js";

/** @typedef {{ stream: string, id: string | null, firstS: number, lastS: number, origin: number | null, isLive: boolean }} Stay */
/** @typedef {{ start_s: number, end_s: number, regime: number }} Segment */
/** @typedef {{ measure: string, channel: string, value: number, baseline: number }} Evidence */
/** @typedef {{ regime: number, name: string, description: string, evidence: Evidence[], nature: Record<string, string> }} Regime */
/** @typedef {Regime & { segments: Segment[], isPresent: boolean }} ListedRegime */

const COLOURS = ["#6f9fd8", "#f0a04b", "#74c476", "#e377a2", "#b59ae0", "#d9d05b", "#5cc8c8", "#c49c84", "#e8826f", "#a8b0b8"];
const MOST_LISTED = 40;

/** @param {number} regime */
export const regimeColour = (regime) => COLOURS[(regime - 1) % COLOURS.length];

/** @param {Regime} regime */
export const regimeTitle = ({ regime, name }) => (name ? `${name} (${regime})` : `Regime ${regime}`);

/** @param {Evidence[]} evidence */
function apartLine(evidence) {
  const parts = evidence.map((item) => `${measureName(item.measure)} ${number(item.value)} against ${number(item.baseline)} on ${item.channel}`);
  return parts.length ? `Beside the commonest other regime: ${parts.join("; ")}.` : "";
}

/** @param {Record<string, string>} nature */
function natureLine(nature) {
  const verdicts = Object.values(nature);
  const counts = [...new Set(verdicts)].map((verdict) => {
    const count = verdicts.filter((each) => each === verdict).length;
    return `${verdict} on ${count} ${count > 1 ? "channels" : "channel"}`;
  });
  return counts.length ? `Surrogate tests: ${counts.join(", ")}.` : "";
}

/**
 * @param {number} regime
 * @param {Stay} stay
 * @param {() => void} changed
 */
function nameForm(regime, stay, changed) {
  const input = make("input", { ariaLabel: `Name of regime ${regime}`, maxLength: 60 });
  const close = () => {
    form.hidden = true;
  };
  const form = make("form.actions", { hidden: true }, input, make("button", {}, "Save"), button("Cancel", close));
  form.onsubmit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (await nameRegime(stay.stream, regime, { name: input.value, stay: stay.id })) close();
    changed();
  };
  form.open = (/** @type {string} */ name) => {
    form.hidden = false;
    input.value = name;
    input.focus();
  };
  return form;
}

/**
 * @param {ListedRegime} first
 * @param {Stay} stay
 * @param {(timeS: number) => void} review
 * @param {() => void} changed
 */
function regimeItem(first, stay, review, changed) {
  let latest = first;
  const [swatch, title, time, description, details] = ["span.swatch", "strong", "span.faint", "p", "p.faint"].map((each) => make(each));
  swatch.style.background = regimeColour(first.regime);
  const form = nameForm(first.regime, stay, changed);
  const show = button("Show", () => {
    const segment = latest.segments.at(-1);
    if (segment) review(Math.min(segment.start_s + 5, segment.end_s));
  });
  const name = changeButton("Name", () => form.open(latest.name));
  const element = make("li", {}, make("div.actions", {}, swatch, title, time, show, name), form, description, details);
  element.show = (/** @type {ListedRegime} */ regime) => {
    latest = regime;
    const seconds = regime.segments.reduce((sum, each) => sum + each.end_s - each.start_s, 0);
    const times = regime.segments.length === 1 ? "once" : `${regime.segments.length} times`;
    setText(title, regimeTitle(regime));
    setText(time, `${regime.isPresent ? "the latest; " : ""}${times}, ${lengthOf(seconds)}`);
    setText(description, regime.description ? `${regime.description[0].toUpperCase()}${regime.description.slice(1)}.` : "Not described yet.");
    setText(details, `${apartLine(regime.evidence)} ${natureLine(regime.nature)}`);
  };
  return element;
}

/**
 * @param {Stay} stay
 * @param {(timeS: number) => void} review
 * @param {() => void} changed
 */
export function regimesPanel(stay, review, changed) {
  const list = make("ul.regimes");
  const element = make("section.panel", {}, make("h2", {}, "Regimes"), list);
  /**
   * Beyond `MOST_LISTED`, those that were seen longest ago are left out.
   * @param {Regime[]} regimes
   * @param {Segment[]} segments
   */
  element.list = (regimes, segments) => {
    const latest = new Set([...new Set(segments.map((each) => each.regime).reverse())].slice(0, MOST_LISTED));
    const listed = regimes
      .filter((each) => each.name || latest.has(each.regime))
      .map((each) => ({
        ...each,
        segments: segments.filter(({ regime }) => regime === each.regime),
        isPresent: stay.isLive && segments.at(-1)?.regime === each.regime,
      }));
    keepInStep(
      list,
      listed,
      (/** @type {Regime} */ each) => `${stay.id} ${each.regime}`,
      (/** @type {ListedRegime} */ each) => regimeItem(each, stay, review, changed),
    );
  };
  return element;
}
