// @ts-check
// A stay's markers, to search and to go to.

import { get, paced } from "./api.js";
import { button, keepInStep, make, setText } from "./dom.js";
import { dayAndClock } from "./words.js";

/** @typedef {import("./regimes.js").Stay} Stay */
/** @typedef {{ onset_s: number, duration_s: number, label: string }} Marker */

const MOST = 100;

/**
 * It is hidden until the stay has a marker.
 * @param {Stay} stay
 * @param {(timeS: number) => void} review
 */
export function markersPanel(stay, review) {
  const text = make("input", { type: "search", ariaLabel: "Search the markers", placeholder: "Search", oninput: () => refresh(true) });
  const [count, found] = [make("p.caption"), make("ul.markers")];
  const element = make("section.panel", { hidden: true }, make("h2", {}, "Markers"), text, count, found);

  /** @param {Marker} marker */
  function item({ onset_s: onsetS, duration_s: lengthS, label }) {
    const milliseconds = Math.round(1000 * ((stay.origin ?? 0) + onsetS));
    const open = button(`${dayAndClock(Math.floor(milliseconds / 1000))}.${String(milliseconds % 1000).padStart(3, "0")}`, () => review(onsetS));
    return make("li", {}, open, make("span", {}, lengthS >= 1 ? `${label}, for ${Math.round(lengthS)} s` : label));
  }

  const refresh = paced(3000, async () => {
    const query = { stay: stay.id, q: text.value, last: MOST };
    /** @type {Marker[] | null} */
    const markers = await get(`api/v1/streams/${stay.stream}/markers`, query).catch(() => null);
    if (!markers || query.stay !== stay.id) return;
    element.hidden = !markers.length && !query.q;
    setText(count, markers.length === MOST ? `The newest ${MOST}. Search to find older ones.` : `${markers.length} found.`);
    keepInStep(found, markers.reverse(), JSON.stringify, item);
  });
  return { element, refresh };
}
