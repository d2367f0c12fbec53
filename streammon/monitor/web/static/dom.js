// Building pages. Text only ever becomes a text node, so no name or note can be taken for markup.

export const byId = (id) => document.getElementById(id);

export function make(selector, properties = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = Object.assign(document.createElement(tag), properties);
  element.classList.add(...classes);
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const button = (label, onclick) => make("button", { type: "button", onclick }, label);

/** A button that changes something, and so is hidden from someone who may only view. */
export const changeButton = (label, onclick) => make("button.changes", { type: "button", onclick }, label);

/** A browser's own `confirm` would stop the page, and with it the alarms. */
export function twoStepButton(label, question, action) {
  let timer = null;
  const arm = (armed) => {
    clearTimeout(timer);
    timer = armed ? setTimeout(() => arm(false), 6000) : null;
    setText(element, armed ? question : label);
    element.classList.toggle("warning", armed);
  };
  const element = changeButton(label, () => {
    if (timer) action();
    arm(!timer);
  });
  return element;
}

/** What has just come or moved takes no tap, since that was meant for what was there before. */
export function settle(element) {
  clearTimeout(element.settling);
  element.style.pointerEvents = "none";
  element.settling = setTimeout(() => (element.style.pointerEvents = ""), 600);
}

/** The second click of a double click changes nothing, and does not reach what has taken the first one's place. */
export function ignoreDoubleClicks() {
  let first;
  const onClick = (event) => {
    if (event.detail < 2) return void (first = event.target);
    const control = event.target.closest("button, a, input[type=checkbox]");
    if (!control || (event.target === first && !control.matches(".changes, #sound, #night, form button"))) return;
    event.preventDefault();
    event.stopPropagation();
  };
  addEventListener("click", onClick, { capture: true });
}

/** Says beside a field what is wrong with it, until it is edited. */
export function objectTo(input, words) {
  const error = make("span.error", { role: "alert" }, words);
  if (input.nextElementSibling?.matches(".error")) input.nextElementSibling.remove();
  input.after(error);
  input.ariaInvalid = "true";
  const withdraw = () => {
    error.remove();
    input.ariaInvalid = null;
  };
  (input.closest("form, .controls") ?? input).addEventListener("input", withdraw, { once: true, capture: true });
}

export const row = (...cells) => make("tr", {}, cells.map((cell) => make("td", {}, cell)));
export const table = (heads, body) => make("table", {}, make("thead", {}, make("tr", {}, heads.map((head) => make(head ? "th" : "td", { scope: "col" }, head)))), body);

/** Each choice is a value and its words. */
export function chooser(label, choices, onchange) {
  const select = make("select", { ariaLabel: label, onchange: () => onchange(select.value) });
  const element = make("label", {}, label, select);
  let offered;
  element.offer = (newChoices) => {
    if (offered === (offered = JSON.stringify(newChoices))) return;
    const chosen = select.value;
    select.replaceChildren(...newChoices.map(([value, words]) => make("option", { value }, words)));
    if (newChoices.some(([value]) => String(value) === chosen)) select.value = chosen;
  };
  element.select = select;
  element.offer(choices);
  return element;
}

/** Keeps one child for each item, and leaves it in place so that it keeps the keyboard's focus. */
export function keepInStep(parent, items, keyOf, create) {
  const children = (parent.byKey ??= new Map());
  const keys = new Set(items.map(keyOf));
  for (const [key, child] of children) {
    if (keys.has(key)) continue;
    if (child.contains(document.activeElement)) byId("view").focus({ preventScroll: true });
    child.remove();
    children.delete(key);
  }
  const focused = document.activeElement;
  items.forEach((item, place) => {
    if (!children.has(keyOf(item))) children.set(keyOf(item), create(item));
    const child = children.get(keyOf(item));
    if (parent.children[place] !== child) parent.insertBefore(child, parent.children[place] ?? null);
    child.show?.(item);
  });
  if (focused !== document.activeElement && focused.isConnected) focused.focus({ preventScroll: true });
}

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** A cleared 2D context that draws in CSS pixels. */
export function pen(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return { context, width, height };
}
