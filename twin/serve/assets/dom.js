// Building and redrawing the page. Text only ever enters as text nodes, so no name from a case can become markup.

export const $ = (id) => document.getElementById(id);
export const whole = (amount) => Math.round(amount).toLocaleString("en-US");
export const counted = (amount, noun) => `${whole(amount)} ${noun}${amount === 1 ? "" : "s"}`;
export const capital = (text) => text[0].toUpperCase() + text.slice(1);

/** An element, as in `html("p.note", {title}, "text", child)`. Children that are false or null are left out. */
export const html = (name, ...parts) => fill((tag) => document.createElement(tag), name, parts);
export const svg = (name, ...parts) => fill((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag), name, parts);

function fill(create, name, parts) {
  const [tag, ...classes] = name.split(".");
  const element = create(tag);
  element.classList.add(...classes.filter(Boolean));
  for (const [key, value] of Object.entries(parts[0]?.constructor === Object ? parts.shift() : {})) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (key === "style") Object.assign(element.style, value);
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  element.append(...present(parts));
  return element;
}

const present = (parts) => [parts].flat(Infinity).filter(Boolean);

export const button = (style, label, onclick, more = {}) =>
  html(`button.${style}`, { type: "button", onclick, "data-key": label, ...more }, label);

export const meter = (share, label) =>
  html("progress", { max: 1, value: share, "aria-label": label });

const drawn = new WeakMap();
const postponed = new Map();
let isPressed = false;

/** Redraw `element` if `inputs` have changed. The focus stays on the part with the same `data-key`. */
export function paint(element, inputs, draw) {
  if (isPressed && element.matches(":active")) return void postponed.set(element, [inputs, draw]);
  postponed.delete(element);
  const signature = JSON.stringify(inputs);
  if (drawn.get(element) === signature) return;
  drawn.set(element, signature);
  replace(element, draw());
}

export function replace(element, children) {
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  element.replaceChildren(...present(children));
  if (key) focusOn(key, element);
}

export function focusOn(key, within = document) {
  const candidates = [...within.querySelectorAll("[data-key]")];
  candidates.find((each) => each.dataset.key === key && each.getClientRects().length)?.focus({ preventScroll: true });
}

// A button that is redrawn between press and release would lose its click.
addEventListener("pointerdown", () => (isPressed = true), true);
for (const ending of ["pointerup", "pointercancel"]) {
  addEventListener(ending, () => {
    isPressed = false;
    setTimeout(() => [...postponed].forEach(([element, rest]) => paint(element, ...rest)));
  }, true);
}
