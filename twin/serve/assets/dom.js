// Building and redrawing the page. Text only ever enters as text nodes, so no name from a case can become markup.

export const $ = (id) => document.getElementById(id);
export const whole = (amount) => Math.round(amount).toLocaleString("en-US");
export const counted = (amount, noun, plural = `${noun}s`) => `${whole(amount)} ${amount === 1 ? noun : plural}`;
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

/** With a reason `whyNot` it does nothing, but keeps its place for the keyboard, and shows the reason. */
export const button = (style, label, onclick, { whyNot, ...more } = {}) =>
  html(`button.${style}`, { type: "button", "data-key": label, ...more, ...(whyNot ? disabled(whyNot) : { onclick }) }, label);

const disabled = (why) => ({ "aria-disabled": "true", ...tip(why) });

/** Attributes for a remark that shows under the pointer and under the focus. tips.js shows it. */
export const tip = (words) => ({ "data-tip": words, "aria-description": words });

/** For a click that takes something away. The second of a double click would hit whatever has moved into its place. */
export const once = (onclick) => (event) => event.detail > 1 || onclick(event);

export const meter = (share, label) =>
  html("progress", { max: 1, value: share, "aria-label": label });

const drawn = new WeakMap();
const postponed = new Map();
let isPressed = false;

/** Redraw `element` if `inputs` have changed. The focus and the scroll position stay with the part of the same `data-key`. */
export function paint(element, inputs, draw) {
  if (isPressed && element.matches(":active")) return void postponed.set(element, [inputs, draw]);
  postponed.delete(element);
  const signature = JSON.stringify(inputs);
  if (drawn.get(element) === signature) return;
  drawn.set(element, signature);
  replace(element, draw());
}

/** If the part with the focus is gone, the next one takes it. Parts that scroll need a `data-key` too. */
export function replace(element, children) {
  const before = keyed(element);
  const at = before.indexOf(document.activeElement);
  const scrolled = [element, ...before].map((part) => [part, part.scrollLeft, part.scrollTop]).filter(([, left, top]) => left || top);
  element.replaceChildren(...present(children));
  for (const [part, left, top] of scrolled) (part === element ? part : partWith(part.dataset.key, element))?.scrollTo(left, top);
  if (at < 0) return;
  const after = keyed(element);
  const heir = partWith(before[at].dataset.key, element) ?? after[Math.min(at, after.length - 1)] ?? element.closest("[tabindex]");
  heir?.focus({ preventScroll: true });
}

const keyed = (within) => [...within.querySelectorAll("[data-key]")];
const partWith = (key, within) => keyed(within).find((each) => each.dataset.key === key && each.getClientRects().length);
export const focusOn = (key) => partWith(key, document)?.focus({ preventScroll: true });

// A button that is redrawn between press and release would lose its click.
addEventListener("pointerdown", () => (isPressed = true), true);
for (const ending of ["pointerup", "pointercancel"]) {
  addEventListener(ending, () => {
    isPressed = false;
    setTimeout(() => [...postponed].forEach(([element, rest]) => paint(element, ...rest)));
  }, true);
}
