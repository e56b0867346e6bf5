// The remark of whatever is under the pointer or has the focus. One box serves all, so that no scrolling part clips it.

import { $ } from "./dom.js";

const MARGIN = 8;

function show(element) {
  const owner = element?.closest?.("[data-tip]");
  const box = $("tip");
  box.hidden = !owner;
  if (!owner) return;
  box.textContent = owner.dataset.tip;
  const { left, width, top, bottom } = owner.getBoundingClientRect();
  const fitsBelow = bottom + box.offsetHeight + MARGIN < innerHeight;
  const centred = left + (width - box.offsetWidth) / 2;
  box.style.left = `${Math.max(MARGIN, Math.min(centred, innerWidth - box.offsetWidth - MARGIN))}px`;
  box.style.top = `${fitsBelow ? bottom + 4 : top - box.offsetHeight - 4}px`;
}

const byKeyboard = () => document.querySelector(":focus-visible");

addEventListener("pointerover", (event) => show(event.target.closest("[data-tip]") ?? byKeyboard()));
addEventListener("focusin", () => show(byKeyboard() ?? document.querySelector("[data-tip]:hover")));
addEventListener("keydown", (event) => event.key === "Escape" && show(null));
addEventListener("scroll", () => show(byKeyboard()), true);
for (const ending of ["focusout", "hashchange"]) addEventListener(ending, () => show(null));
