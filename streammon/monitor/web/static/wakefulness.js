// @ts-check
// Keeps the browser from putting the page to sleep or muting it, and says when it may.

import { byId } from "./dom.js";

const warning = /** @type {HTMLElement} */ (byId("may-sleep"));

async function holdTheScreen() {
  if (document.hidden) return;
  try {
    const lock = await navigator.wakeLock.request();
    warning.hidden = true;
    lock.onrelease = () => {
      warning.hidden = document.hidden;
    };
  } catch {
    warning.hidden = false; // as over plain HTTP, or while saving the battery
  }
}

export function stayAwake() {
  // Edge and Chrome freeze no tab that holds a lock.
  navigator.locks?.request("watching", { mode: "shared" }, () => new Promise(() => {}));
  // An iPhone on silent mutes every other type of session.
  if ("audioSession" in navigator) Object.assign(/** @type {object} */ (navigator.audioSession), { type: "playback" });
  document.addEventListener("visibilitychange", holdTheScreen);
  // Safari grants it only after a touch.
  addEventListener("click", () => warning.hidden || holdTheScreen());
  holdTheScreen();
}
