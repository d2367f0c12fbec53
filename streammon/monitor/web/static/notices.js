// @ts-check
// What became of a person's action. It lies over the foot of the page, so that nothing moves when it comes.

import { byId, changeButton, make, settle } from "./dom.js";

const SHOWN_MS = 15_000;
const MOST = 3;

/**
 * @param {string} text
 * @param {{ isTrouble?: boolean, stays?: boolean, undo?: () => unknown }} how
 * @returns {HTMLElement} to remove it by
 */
export function tell(text, { isTrouble = false, stays = false, undo } = {}) {
  const element = make(isTrouble ? "p.trouble" : "p", {}, make("span", {}, text));
  if (undo) element.append(changeButton("Undo", () => element.remove() ?? undo()));
  if (!stays) {
    element.classList.add("passing");
    setTimeout(() => element.remove(), SHOWN_MS);
  }
  const notices = /** @type {HTMLElement} */ (byId("notices"));
  notices.prepend(element);
  for (const old of [...notices.querySelectorAll(".passing")].slice(MOST)) old.remove();
  settle(element);
  return element;
}

/** For a dialog, which covers the notices. */
export const latestTrouble = () => document.querySelector("#notices .trouble")?.textContent ?? "";
