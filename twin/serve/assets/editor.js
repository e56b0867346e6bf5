// The card in which a change is made: a few forms, one showing at a time.

import { $, button, focusOn, html, replace } from "./dom.js";
import { attempt, inForce } from "./server.js";

let opener;

/**
 * Each form has a `name`, `fields`, perhaps a `hint`, and `edit`, which turns its values into the server's edit.
 * It may `adapt` its fields to a change in one of them.
 */
export function openEditor(title, facts, forms) {
  const picked = document.activeElement;
  const [spot, stage] = [picked, $("stage")].map((element) => element.getBoundingClientRect());
  opener = picked.dataset.key;
  $("editor").classList.toggle("right", $("stage").contains(picked) && spot.x < stage.x + stage.width / 2);
  const showForm = (form) => {
    replace($("editor"), [
      html("div.top",
        html("h2", { id: "editor-title" }, title),
        button("close", "×", closeEditor, { "aria-label": "Close" })),
      facts && html("p.note", facts),
      forms.length > 1 && html("div.segments", forms.map((each) =>
        button("", each.name, () => showForm(each), { "aria-pressed": String(each === form) }))),
      formOf(form),
    ]);
  };
  showForm(forms[0]);
  $("editor").show();
  const first = $("editor").querySelector("form :is(input:not([type=radio]), input:checked, select)") ?? $("editor").querySelector("form input");
  first.focus();
  if (first.type === "number") first.select();
}

export function closeEditor() {
  $("editor").close();
  focusOn(opener);
}

function formOf({ fields, hint, edit, adapt, action = "edit" }) {
  const trouble = html("p.error", { role: "alert" });
  const now = html("p.in-force", { role: "status" });
  const form = html("form", { onsubmit, oninput: () => (trouble.textContent = ""), onchange: (event) => follow(event.target) },
    html("div.fields", fields()), now, hint && html("p.note", hint), trouble, html("button.primary", "Try it"));
  const draft = () => edit(Object.fromEntries([...new FormData(form)].map(([name, value]) =>
    [name, form.elements[name].type === "number" ? Number(value) : value])));
  let asked = 0;

  async function follow(field) {
    adapt?.(form.elements, field?.name);
    if (action !== "edit" || field?.type === "number") return;
    const turn = ++asked;
    const lines = await inForce(draft());
    if (turn === asked) now.textContent = lines.join(" ");
  }

  async function onsubmit(event) {
    event.preventDefault();
    const problems = await attempt(action, draft());
    if (problems) trouble.textContent = problems.join(" ");
    else if (form.isConnected) closeEditor();
  }

  follow();
  return form;
}

export const numberField = (name, label, value, limits, style = "") =>
  html(`label.${style}`, html("span", label), html("input", { name, value, type: "number", step: "any", required: true, ...limits }));

/** `choices` are pairs of a value and its words. */
export const selectField = (name, label, choices, chosen, style = "") =>
  html(`label.${style}`, html("span", label),
    html("select", { name }, choices.map(([value, words]) => html("option", { value, selected: value === chosen }, words))));

export const radioField = (name, label, choices, chosen) =>
  html("fieldset.wide", { "aria-label": label }, choices.map(([value, words, note]) =>
    html("label", html("input", { type: "radio", name, value, checked: value === chosen, required: true }),
      html("span", words, note && html("small", note)))));

addEventListener("keydown", (event) => event.key === "Escape" && $("editor").open && closeEditor());
