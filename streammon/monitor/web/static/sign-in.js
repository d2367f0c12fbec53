// @ts-check
// Who is at this browser. One token serves all its tabs.

import { currentToken, get, keepToken, Refusal, whoHas } from "./api.js";
import { byId, setText, twoStepButton } from "./dom.js";

/** @typedef {{ name: string | null, view_only: boolean }} User */

const ASKING = 'Enter your token. If you were given none, open the link that streammon printed; for a monitor, "streammon link" prints it again.';
const CHANGING = "Enter the next person's token. Alarms go on sounding meanwhile.";
const [form, opener, reason, error, whileSignedIn] = ["login", "user", "login-reason", "login-error", "signed-in"].map(
  (id) => /** @type {HTMLElement} */ (byId(id)),
);
const [who, token] = ["who", "token"].map((id) => /** @type {HTMLInputElement} */ (byId(id)));
/** @type {string | null | undefined} */
let knownToken;
let isRefused = false;

/** @param {User} user */
function showUser({ name, view_only: viewOnly }) {
  document.body.classList.toggle("viewer", viewOnly);
  who.disabled = name !== null;
  who.value = name === null ? (localStorage.getItem("who") ?? "") : name + (viewOnly ? " (viewing)" : "");
}

/** @param {string} words */
function open(words) {
  setText(reason, words);
  whileSignedIn.hidden = isRefused;
  form.hidden = false;
  token.focus();
}

function close() {
  form.hidden = true;
  token.value = "";
  setText(error, "");
}

/** The monitor has taken the token. */
export async function noteAccepted() {
  if (isRefused) close();
  isRefused = false;
  const present = currentToken();
  opener.hidden = !present;
  if (knownToken === present) return;
  showUser(await get("api/v1/me"));
  knownToken = present;
}

export function noteRefused() {
  if (isRefused) return;
  [isRefused, knownToken, opener.hidden] = [true, undefined, true];
  showUser({ name: null, view_only: false });
  open(currentToken() ? `This browser's token is no longer valid. ${ASKING}` : ASKING);
}

/** After a restart, the same token may have another name. */
export function noteNoAnswer() {
  knownToken = undefined;
}

export const isSignedOut = () => isRefused;

/** @param {() => void} changed */
export function offerSignIn(changed) {
  const signOut = () => {
    keepToken(null);
    localStorage.removeItem("who");
    location.reload(); // which leaves nothing of a patient on the screen
  };
  whileSignedIn.prepend(twoStepButton("Sign out", "Sign out? No alarm will sound here", signOut));
  whileSignedIn.firstElementChild?.classList.remove("changes");
  whileSignedIn.lastElementChild?.addEventListener("click", close);
  form.onkeydown = (event) => {
    if (event.key === "Escape" && !isRefused) close();
  };
  opener.onclick = () => open(CHANGING);
  who.value = localStorage.getItem("who") ?? "";
  who.oninput = () => localStorage.setItem("who", who.value);
  // The last token goes on watching until the next is known to be good.
  form.onsubmit = async (event) => {
    event.preventDefault();
    const typed = token.value;
    try {
      const user = await whoHas(typed);
      if (!isRefused) localStorage.removeItem("who");
      keepToken(typed);
      showUser(user);
      close();
      changed();
    } catch (trouble) {
      setText(error, trouble instanceof Refusal && trouble.status === 401 ? "That token is wrong." : "The monitor does not answer.");
    }
  };
  addEventListener("storage", ({ key, newValue }) => {
    if (key === "token" && newValue === null) location.reload();
    if (key === "who" && !who.disabled) who.value = newValue ?? "";
  });
}
